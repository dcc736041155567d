# With no setting, a container's stops share Docker's 10 seconds, and kill nothing without need.
. "${BASH_SOURCE%/*}/../support/container.sh"
stop() { began=$SECONDS; kill -TERM "$init"; ended; }
in_time() { ((SECONDS - began <= 10)) && echo "in time"; }
only() { rm -f /etc/runlevels/default/*; enable default "$@"; }
# saver NAME SECONDS KEYS: a daemon that takes that long to stop.
saver() {
  printf '%s\nprogram: trap "sleep %s; echo saved-%s >>/t/trace; exit" TERM; touch /t/up-%s; while :; do sleep 0.1; done\n' \
    "$3" "$2" "$1" "$1" | unit "$1"
}
traced db

echo "a service with a longer time of its own is waited for, and the next ones get their time:"
saver slow 6 $'need: cache\nstop timeout: 30s'; saver cache 2 'need: db'; only slow
boot; booted; eventually 'test -e /t/up-slow'; stop; trace

echo "nothing is killed for a service whose stop does nothing:"
script folders <<<'start() { :; }'; saver store 5.5 'need: folders'; only store
boot; booted; eventually 'test -e /t/up-store'; stop; trace

echo "a command that ignores SIGTERM:"
only db
boot sh -c 'trap "" TERM; echo run >>/t/trace; exec sleep 99'; eventually 'grep run /t/trace'; stop; in_time; trace

echo "a worker that ignores it in the middle of its start:"
printf 'need: db\nstart check: notification\nprogram: trap "" TERM; echo run >>/t/trace; exec /t/napd 300\n' | unit worker
only worker; boot; eventually 'grep run /t/trace'; stop; in_time; trace

echo "a signal that comes when the shutdown has begun:"
printf 'need: db\nprogram: trap "echo term >>/t/trace" TERM; touch /t/up; while :; do sleep 0.1; done\n' | unit worker
boot sh -c 'until [ -e /t/up ]; do sleep 0.05; done'; eventually 'grep term /t/trace'; stop; in_time; trace
