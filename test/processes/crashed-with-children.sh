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
