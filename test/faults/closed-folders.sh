# A folder that is closed to an ordinary user does not fail their queries.
mkdir -m 700 /etc/rc.conf.d; mkdir -p /etc/app; mkdir -m 700 /etc/app/private
traced db; traced app 'config /etc/app; need db'; enable default app
quietly openrc default
as_nobody() { setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }
show as_nobody rc-service app status
show as_nobody rc-service app ineed
