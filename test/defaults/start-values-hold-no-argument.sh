# The values that a default start saves show no argument, and the stop does not evaluate them a second time.
script app <<'END'
command="/t/napd 31415" command_background=yes pidfile="\"/run/it's.pid\""
stop_post() { echo "stop_post has $command"; }
END
verdict rc-service app start
grep -r . /run/openrc/options/app | sort
rc-service app stop | grep -o 'stop_post has.*'; running napd
