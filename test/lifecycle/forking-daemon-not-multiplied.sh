# A project's entry is supervised unasked. If its program forks a daemon and exits 0, at most one runs, and `down` leaves none.
printf '#!/bin/sh\nsetsid /t/napd 300 </dev/null >/dev/null 2>&1 &\nsleep 0.2\n' | file /t/forker
mkdir /t/p; cd /t/p || exit; echo 'services: { app: { command: /t/forker } }' >unitrc.yaml
quietly unitrc up -d; eventually 'unitrc status app | grep "Main PID  $(live napd) "'
[ "$(live napd | wc -l)" -le 1 ] && echo "at most one" || echo "several"
quietly unitrc down; running napd
