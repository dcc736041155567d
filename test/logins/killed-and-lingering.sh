# A killed login counts as a logout. A runlevel change spares a user who is logged in, and the admin's start makes them linger.
. "${BASH_SOURCE[0]%/*}/support.sh"; use_rc_session
# The machine's own `user` is something else, and devices may start nothing.
traced user; echo 'rc_hotplug="!*"' >/etc/rc.conf

echo "two logins, and a change of runlevel"
log_in 1; log_in 2; comes_up
quietly openrc default; running napd
echo "one is killed"
kill -9 "${logins[1]}"; log_out 1
patiently '[ "$(ls /run/openrc/private/logins/alice | wc -l)" = 1 ]'; settled; running napd
echo "the other is killed"
kill -9 "${logins[2]}"; log_out 2; goes_down
patiently '! pgrep -u alice'; trace

echo "the admin starts it during a login"
log_in 3; comes_up
verdict rc-service user.alice start
log_out 3; running napd
echo "a login while it lingers"
log_in 4; log_out 4; running napd
echo "the machine goes down"
quietly openrc shutdown; running napd
log_in 5; settled; states user.alice; log_out 5
