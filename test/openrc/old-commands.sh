# condrestart, conditionalrestart and pause, which logrotate files and hooks still call.
traced db; traced app 'need db'
quietly openrc default
code rc-service db condrestart; code /etc/init.d/db conditionalrestart; trace; states db
quietly rc-service db start; trace
code rc-service db condrestart; code /etc/init.d/db conditionalrestart; trace
quietly rc-service app start; trace
code rc-service db pause; trace; states db app
