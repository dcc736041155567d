# A daemon that has died is crashed, whatever it left. Its workers go before it starts again, and its sessions stay.
cp /bin/sleep /t/worker; cp /bin/sleep /t/session
printf '#!/bin/sh\n/t/worker 300 &\nsetsid /t/session 300 &\nexec /t/napd 300\n' | file /t/server
script app <<<'command=/t/server command_background=yes pidfile=/run/app.pid'
crash() { eventually "live napd | grep . && [ \$(live session | wc -l) = $1 ] && live worker | grep ."; kill -9 "$(live napd)"; eventually '! live napd | grep .'; }
quietly rc-service app start; crash 1; states app
code rc-service app start; crash 2; running worker
code rc-service app stop; running worker; running session

echo "# a unitscript's workers go too, unless its kill mode spares them"
live session | xargs kill; eventually '! live session | grep .'
unit app <<<'command: /t/server'
quietly rc-service app start; crash 1; code rc-service app start; crash 2; running worker
code rc-service app stop; running worker
unit app <<<$'command: /t/server\nkill mode: process'
quietly rc-service app start; crash 3; code rc-service app start; crash 4; running worker

echo "# so do those of the process that a reload has put in the daemon's place"
quietly rc-service app stop; live worker | xargs kill; eventually '! live worker | grep .'
file /t/master <<'END'
#!/bin/sh
trap 'kill $!; exec setsid -f /t/master' USR2
/t/worker 300 &
echo $$ >/run/fpm.pid
wait
END
script fpm <<<'command=/usr/bin/setsid command_args="-f /t/master >/dev/null 2>&1" pidfile=/run/fpm.pid'
quietly rc-service fpm start; eventually '[ -s /run/fpm.pid ]'; first=$(</run/fpm.pid); kill -USR2 "$first"
eventually "grep -vx $first /run/fpm.pid"; kill -9 "$(</run/fpm.pid)"; eventually '! live master | grep .'
code rc-service fpm stop; running worker

echo '# a start names the worker that keeps it from going ahead'
printf '#!/bin/sh\n(trap "" TERM; exec /t/worker 300) &\nexec /t/napd 300\n' | file /t/server
script deaf <<<'command=/t/server command_background=yes pidfile=/run/deaf.pid retry=1'
quietly rc-service deaf start; eventually 'live napd | grep . && live worker | grep .'
kill -9 "$(live napd)"; eventually '! live napd | grep .'
mentions 'refused to stop' rc-service deaf start; running napd
