# SIGUSR1 would open Node's debugger on a port that any local user can reach.
script slow <<<'start() { : >/t/began; until [ -e /t/go ]; do sleep 0.05; done; }'
script supervised <<<'command=/t/napd command_args=1000 supervisor=supervise-daemon'
traced never
mkdir -p /t/project/{init.d,runlevels/default}
echo $'#!/usr/bin/env unitscript\nprogram: exec /t/napd 1000' | file /t/project/init.d/unit
ln -s ../../init.d/unit /t/project/runlevels/default/
quietly rc-service supervised start
quietly rc-service slow start &
quietly unitrc logs -f &
quietly unitrc wait never &
(cd /t/project && RC_ROOT=/t/project quietly unitrc up) &
# With no engine to ask, a helper has a Node process of its own.
quietly start-stop-daemon --start --background --wait 100000 --make-pidfile --pidfile /t/pid --exec /t/napd -- 1000 &
eventually '[ -e /t/began ] && [ "$(live napd | wc -l)" = 3 ]'

# Node catches the signal from its first moment; it has loaded our code once it has mapped the addon.
ours() { pgrep -f '^[^ ]*node .*js/main.js'; }
eventually '[ "$(for pid in $(ours); do grep -l addon.node /proc/$pid/maps; done | wc -l)" = "$(ours | wc -l)" ]'
for program in supervisor 'rc-service slow' 'unitrc logs' 'unitrc wait' foreground helper; do
  pkill -USR1 -f "^[^ ]*node .*js/main.js $program" && echo "signalled $program"
done
# The same signal does open it in a Node process that is not ours, which tells how long that takes.
/lib/rc/node --inspect-port=9230 -e 'setInterval(() => {}, 1000); console.log("up")' >/t/control 2>&1 &
eventually 'grep up /t/control'; kill -USR1 $!
eventually 'grep "Debugger listening" /t/control'
echo "listening: $(ss -Hltn | awk '{ print $4 }' | xargs)"
states slow supervised
