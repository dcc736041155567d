# A dry run lists what it would start or stop, and does neither.
traced db; traced app 'need db'; traced web 'need app'
quietly openrc default
show rc-service --dry-run web start; trace
quietly rc-service app start; trace
show /etc/init.d/web -Z start
show rc-service -Z db stop
code rc-service -Z db restart; trace; states db app web
