# A health check spares each run until that has passed it, or its start period is over. A new supervisor knows which has.
unit app <<'END'
program: rm -f /t/warm; echo launched >>/t/trace; exec /t/napd 300
healthcheck: { program: 'echo >>/t/checks; test -e /t/warm', interval: 100ms }
END
checked() { : >/t/checks; eventually '(($(wc -l </t/checks) >= 4))'; }
quietly rc-service app start
checked; trace
mentions 'Waiting' unitrc status app

touch /t/warm; checked; rm /t/warm
eventually 'grep launched /t/trace'; checked; trace

touch /t/warm; checked
kill -STOP "$(pgrep -f 'js supervisor$')"; rm /t/warm; pkill -KILL -f 'js supervisor$'
eventually 'grep launched /t/trace'; trace
quietly rc-service app stop

unit never <<'END'
command: /t/napd 301
respawn max: 1
healthcheck: { command: 'false', interval: 100ms, start period: 1sec }
END
quietly rc-service never start
eventually 'unitrc status | grep "never *failed"'
unitrc history never | grep -c ' unhealthy '
