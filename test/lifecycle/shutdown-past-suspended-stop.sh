# A shutdown wakes a command that was suspended in the middle of a stop.
script app <<'END'
start() { :; }
stop() { touch /t/held; while [ -e /t/held ]; do sleep 0.05; done; }
END
quietly rc-service app start
set -m
rc-service app stop >/dev/null 2>&1 </dev/null &
command=$!
set +m
eventually '[ -e /t/held ]'
kill -TSTP "$command"
eventually 'proc "$command" State | grep -q stopped'
rm /t/held
verdict timeout -s KILL 20 openrc shutdown
states app
