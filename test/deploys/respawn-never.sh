# With `respawn on: never` an exit leaves a service stopped or failed, and `success status` says which exits are clean.
file /t/leave <<'END'
#!/bin/sh
echo "$RC_SVCNAME" >>/t/trace
until [ -s "/t/exit-$RC_SVCNAME" ]; do sleep 0.05; done
status=$(cat "/t/exit-$RC_SVCNAME"); rm "/t/exit-$RC_SVCNAME"; exit "$status"
END
state() { rc-status --json -s | tr -d ' \n' | grep -o "\"name\":\"$1\",\"state\":\"[a-z]*" | sed 's/.*"//'; }
# Starts the service, has it exit with that status, and waits for the state that is expected.
ends() {
  quietly rc-service "$1" start; echo "$2" >"/t/exit-$1"
  eventually "[ \$(state $1) = $3 ]"; echo -n "$1, status $2: $(state "$1"); "; trace
}
unit never <<<$'command: /t/leave\nrespawn on: never\nsuccess status: 3'
ends never 0 stopped
ends never 3 stopped
ends never 4 failed
mentions 'status 4,never respawned' unitrc status never

unit failure <<<$'command: /t/leave\nrespawn on: failure\nsuccess status: 3 143'
ends failure 3 stopped
quietly rc-service failure start; echo 4 >/t/exit-failure; eventually '[ $(wc -l </t/trace) = 2 ]'; trace
kill "$(cat /run/openrc/options/failure/child_pid)"; eventually '[ $(state failure) = stopped ]'; echo "SIGTERM as 143: $(state failure)"

script script <<<'supervisor=supervise-daemon command=/t/leave rc_respawn_on=never'
ends script 0 stopped
ends script 1 failed

echo "an exit that its stop asks for is no failure"
unit asked <<<$'command: /t/leave\nrespawn on: never\nstop program: echo 1 >/t/exit-asked; sleep 0.5'
quietly rc-service asked start; verdict rc-service asked stop
echo "$(state asked), failures: $(unitrc history asked | grep -c failed)"; : >/t/trace

echo "a failed health check ends it for good"
unit sick <<<$'command: /t/leave\nrespawn on: never\nhealthcheck: { command: test ! -e /t/sick, interval: 100ms }'
quietly rc-service sick start; eventually 'unitrc status sick | grep " healthy"'; touch /t/sick
eventually '[ $(state sick) = failed ]'; echo -n "$(state sick); "; trace
