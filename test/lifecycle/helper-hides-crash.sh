# A wrapper starts a helper and then runs the daemon. When the daemon dies, the service has crashed.
printf '#!/bin/sh\nsetsid sleep 300 >/dev/null 2>&1 &\n/t/napd 300\n' | file /t/wrapper
script app <<<'command=/t/wrapper; command_background=yes; pidfile=/run/app.pid'
quietly openrc default; quietly rc-service app start; kill -KILL "$(live napd)"; eventually '! live wrapper | grep .'; states app
