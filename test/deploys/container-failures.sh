# A container fails when no daemon is left, and runs no command after a failed start.
# needs: script
. "${BASH_SOURCE%/*}/../support/container.sh"
only() { rm -f /etc/runlevels/{boot,default}/* /t/die-*; enable default "$@"; }
mortal() { printf '%s\nprogram: until [ -e /t/die-%s ]; do sleep 0.05; done; exit 3\n' "$2" "$1" | unit "$1"; }
# Init has acted on a failure once that is in its checkpoint. A stop then ends it with 0, unless it was failing already.
survives() { eventually "grep '\"failed\":.*\"$1\"' /run/openrc/private/init.json"; kill -TERM "$init"; ended; }
traced once; traced migrate
mortal web $'supervise: yes\nrespawn max: 1'; mortal plain 'description: unsupervised'

echo "every daemon is given up:"
only once web plain; boot; booted; touch /t/die-web; eventually 'grep "Failed\|given up\|gave up" /t/console || ! inside rc-service web status'
touch /t/die-plain; ended; trace; grep -c 'no daemon is left' /t/console

echo "another daemon runs, on record or not, or a job waits:"
script background <<<'start() { /t/napd 300 >/dev/null 2>&1 & }'
unit job <<<$'schedule: every 1h\ncommand: "true"'
for other in plain background job; do only web $other; boot; booted; touch /t/die-web; survives web; done

echo "the last daemon ends cleanly, after another was given up:"
mortal finite $'respawn on: failure\nsuccess status: 3'
only web finite; boot; booted; touch /t/die-web; eventually 'grep "given up" /t/console'; touch /t/die-finite; ended

echo "the only daemon never starts:"
unit app <<<$'need: migrate\ncommand: /t/napd 300'; touch /t/fail-start-migrate
only app; boot; ended; trace

echo "a failure where there is no daemon, and a start by hand that fails:"
only migrate; boot; booted; survives migrate
only once; boot; booted; quietly inside rc-service app start; survives app; trace_sorted

echo "a command after a failed start, in the default runlevel and in boot:"
only migrate once; boot sh -c 'echo run >>/t/trace'; ended; trace_sorted; grep -c 'not run, as migrate' /t/console
only once; enable boot migrate; boot sh -c 'echo run >>/t/trace'; ended; trace_sorted

echo "with a terminal it runs:"
"$(type -P script)" -qfec 'exec unshare --pid --fork --kill-child --mount-proc setsid -c openrc-init sh -c "exit 7"' /t/console >/dev/null </dev/null &
container=$!; ended; trace_sorted

echo "a command outlasts the daemons:"
only web; boot sh -c 'touch /t/die-web; until grep -q "failed\":.\"web" /run/openrc/private/init.json; do sleep 0.05; done; exit 5'; ended
