# The supervisor outlasts an error, and takes no daemon for dead or to blame.
# needs: strace
script app <<'END'
supervisor=supervise-daemon command=/t/napd command_args=300 respawn_max=2 respawn_period=60 respawn_delay=0
healthcheck_timer=1
healthcheck() { true; }
END
quietly rc-service app start
supervisor() { head -n 1 /run/openrc/supervisor | cut -d ' ' -f 1; }
first=$(supervisor)
# hinder STRACE-OPTION...: until `relent`. met COUNT: waits until so many calls have failed.
hinder() {
  : >/t/calls; strace -o /t/calls -p "$first" "$@" 2>/t/attached & tracer=$!
  eventually 'grep attached /t/attached'
}
met() { eventually "(( \$(grep -c INJECTED /t/calls) >= $1 ))"; }
relent() { kill $tracer; wait $tracer; : >/t/attached; }

echo "it can open nothing while the daemon runs"
daemon=$(live napd); hinder -e inject=openat:error=ENOMEM; met 4; relent
[[ $(live napd) == "$daemon" ]] && echo "same daemon"

echo "it can open nothing when the daemon dies"
hinder -e inject=openat:error=EMFILE; kill "$daemon"; met 20; relent
eventually '[ -n "$(live napd)" ]'; running napd; states app

echo "it cannot look at the daemon that it is to stop"
hinder -P "/proc/$(live napd)/stat" -e inject=read:error=EIO
rc-service -q app stop & stop=$!
met 3; running napd; [[ $(supervisor) == "$first" ]] && echo "same supervisor"
relent; wait $stop; echo "stop => $?"; running napd
