# The logger of a daemon with no supervisor: its failure is reported and harms no daemon, and it ends with the service.
printf '#!/bin/sh\nwhile :; do echo tick >/dev/stdout; sleep 0.05; done\n' | file /t/talks
daemon='command=/t/talks command_background=yes pidfile=/run/app.pid command_user=nobody'
script missing <<<"$daemon output_logger=/t/no-such-logger"
code rc-service missing start; eventually 'unitrc logs missing | grep tick'
mentions 'no-such-logger,status 127' unitrc logs missing; states missing; code rc-service missing stop

cp /bin/cat /t/logd
script lingers <<<"$daemon output_logger='/t/logd >/t/logged; echo flushed >>/t/trace; exec /t/napd 300'"
code rc-service lingers start; eventually 'grep tick /t/logged'; ps -o user= -p "$(live logd)"
code rc-service lingers stop; trace; running logd; running napd

script killed <<<"$daemon error_logger='exec /t/logd'"
code rc-service killed start; eventually 'live logd | grep .'; kill -9 "$(live logd)"
eventually 'unitrc logs killed | grep "status 137"'; states killed; code rc-service killed stop
eventually '! ls /run/openrc/private/pipes/* && ! live unitrc-keeper | grep .'
