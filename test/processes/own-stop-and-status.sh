# What a script's own stop and status say is checked against its daemon.
printf '#!/bin/sh\ntrap "sleep 0.5; exit" TERM\ntouch /t/up\nwhile :; do sleep 0.1; done\n' | file /t/slow
script signals <<'END'
command=/t/slow command_background=yes pidfile=/run/slow.pid
stop() { kill "$(cat /run/slow.pid)"; }
END
quietly rc-service signals start; eventually '[ -e /t/up ]'; code rc-service signals stop; running slow

script spares <<'END'
command=/t/napd command_args=300 command_background=yes pidfile=/run/nap.pid
stop() { :; }
END
quietly rc-service spares start; mentions 'still runs' rc-service spares stop; states spares; running napd
quietly rc-service spares zap

echo '# a status that knows of a daemon which we do not'
script managed <<'END'
start() { echo start >>/t/trace; start-stop-daemon --start --pidfile /run/never.pid --exec /bin/touch -- /t/runs; }
status() { [ -e /t/runs ] || return 32; }
END
enable default managed
code openrc default; code openrc default; code rc-service managed start; trace
rm /t/runs; code openrc default; trace
