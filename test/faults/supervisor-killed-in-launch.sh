# A supervisor that is killed in the middle of a launch doubles no daemon, leaks no check, and loses no word of readiness.
# needs: strace
# A project's services have no cgroup by which a new process could be found.
export RC_ROOT=/t/project
unit() { { echo '#!/usr/bin/env unitscript'; cat; } | file "$RC_ROOT/init.d/$1"; }
supervisor() { head -n 1 $RC_ROOT/.rc/supervisor | cut -d ' ' -f 1; }
# hold STRACE-OPTION...: the supervisor and its new children stand still at a call, until `kill_and_relent`.
hold() {
  : >/t/calls; : >/t/attached; held=$(supervisor)
  strace -f -y -o /t/calls -p "$held" "$@" 2>/t/attached & tracer=$!
  eventually 'grep attached /t/attached'
}
# kill_and_relent CALL [CONDITION]: what was held goes on only once the next supervisor is at work.
kill_and_relent() {
  eventually "grep '$1' /t/calls"; kill -9 "$held"
  eventually '[ "$(supervisor)" != "$held" ]'; quietly unitrc reexec
  kill -9 $tracer; wait $tracer 2>/dev/null
  eventually '! pgrep -f ^unitrc-executor'
}
long=60s

unit app <<<$'command: /t/napd 300\nsupervise: yes\npidfile: /run/app.pid'
quietly rc-service app start
for call in write setsid; do
  echo "a respawn is at its $call"
  only=(); [[ $call == write ]] && only=(-P /run/app.pid)
  hold "${only[@]}" -e trace=$call -e inject=$call:delay_enter=$long
  kill "$(live napd)"; kill_and_relent "$call("
  eventually 'live napd | grep .'; running napd
  [[ $(live napd) == "$(</run/app.pid)" ]] && echo "the pidfile names it"
done
code rc-service app stop; running napd

echo "a check is at its launch"
cp /bin/sleep /t/checkd
unit checked <<'END'
command: /t/napd 300
supervise: yes
healthcheck: { program: '[ ! -e /t/hang ] || exec /t/checkd 300', interval: 0.2, timeout: 100 }
END
quietly rc-service checked start
hold -e trace=setsid -e inject=setsid:delay_enter=$long; eventually 'grep setsid /t/calls'; touch /t/hang
kill_and_relent setsid
code rc-service checked stop; running checkd

echo "the check before a first launch is under way"
unit early <<'END'
command: /t/napd 300
supervise: yes
ready: { program: '! rm /t/hang || exec /t/checkd 300' }
END
quietly rc-service early start & starting=$!
eventually 'live checkd | grep .'; kill -9 "$(supervisor)"
wait $starting; echo "start => $?"; code rc-service early stop; running checkd

file /t/speaker <<'END'
#!/usr/bin/python3
import os, socket, time
open('/t/launched', 'w').close()
while not os.path.exists('/t/speak'): time.sleep(0.02)
if 'NOTIFY_SOCKET' in os.environ: socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(b'READY=1', os.environ['NOTIFY_SOCKET'])
else: os.write(int(os.environ['NOTIFICATION_FD']), b'\n')
time.sleep(300)
END
for check in sd_notify notification; do
  echo "it has just read the word of $check"
  unit $check <<<$'command: /t/speaker\nsupervise: yes\nstart timeout: 10\nstart check: '$check
  rm -f /t/launched /t/speak; quietly rc-service $check start & starting=$!
  eventually '[ -e /t/launched ]'
  calls=recvmsg only=()
  if [[ $check == notification ]]; then
    speaker=$(pgrep -f /t/speaker); fd=$(grep -zoP '(?<=^NOTIFICATION_FD=).*' "/proc/$speaker/environ" | tr -d '\0')
    calls=read,tee only=(-P "$(readlink "/proc/$speaker/fd/$fd")")
  fi
  hold "${only[@]}" -e trace=$calls -e inject=$calls:delay_exit=$long
  touch /t/speak; eventually 'grep DELAYED /t/calls'; kill -9 "$held" $tracer; wait $tracer 2>/dev/null
  wait $starting; echo "start => $?"; quietly rc-service $check stop
done
