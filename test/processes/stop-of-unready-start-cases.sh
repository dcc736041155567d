# A stop also ends a start that waits for a daemon which has forked, and a unitscript's hooks then run once, in order.
file /t/forker <<'END'
#!/bin/sh
/t/napd 300 >/dev/null 2>&1 &
echo $! >/run/forked.pid
END
script forked <<'END'
command=/t/forker pidfile=/run/forked.pid
start_post() { touch /t/up; until [ -e /t/never ]; do sleep 0.05; done; }
END
file /t/mute <<'END'
#!/bin/sh
trap 'echo usr1 >>/t/trace; exit' USR1
touch /t/up
while :; do sleep 0.05; done
END
unit hooked <<'END'
command: /t/mute
stop signal: USR1
start check: sd_notify
stop command: sh -c 'echo stop >>/t/trace'
stop post: sh -c 'echo post >>/t/trace'
END
{ cat /t/forker; echo 'touch /t/up; until [ -e /t/never ]; do sleep 0.05; done'; } | file /t/slow-forker
unit forking <<<$'command: /t/slow-forker\nstart check: exit\npidfile: /run/forked.pid'
script slow <<<'command=/t/slow-forker pidfile=/run/forked.pid'
for name in forked forking slow hooked; do
  rm -f /t/up
  quietly timeout 30 rc-service $name start &
  eventually '[ -e /t/up ]'
  verdict timeout 15 rc-service $name stop
  wait $!
  trace; states $name
done
running mute; running napd
