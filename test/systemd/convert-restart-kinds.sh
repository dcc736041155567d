# Restart= and ExecStopPost hold for a daemon that forks, a one-shot, and a start that lacks a file.
converted() {
  { echo '[Service]'; cat; } >"/t/$1.service"
  unitrc convert "/t/$1.service" 2>/t/remarks | file "/etc/init.d/$1"
  grep -E 'Restart|ExecStopPost' /t/remarks
}
started() { rc-service "$1" status >/dev/null 2>&1; }
begin() { if rc-service "$1" start >/dev/null 2>&1; then echo "$1: start ok"; else echo "$1: start failed"; fi; }
lines() { [ "$(cat "$1" 2>/dev/null | wc -l)" -ge "$2" ]; }
file /t/post <<'END'
#!/bin/sh
echo "$1: $SERVICE_RESULT $EXIT_CODE $EXIT_STATUS" >>"/t/$1.post"
END
# The parent is slow, it leaves a helper first, and the daemon writes its pidfile late.
file /t/forker <<'END'
#!/bin/sh
setsid /t/napd 301 &
setsid sh -c 'sleep 0.6; echo $$ >/run/forks.pid; exec /t/napd 300' &
sleep 0.3
END
converted forks <<'END'
Type=forking
PIDFile=/run/forks.pid
Restart=on-failure
ExecStart=/t/forker
ExecStopPost=/t/post forks
END
begin forks
first=$(cat /run/forks.pid)
kill -KILL "$first"
eventually '[ -s /run/forks.pid ] && [ "$(cat /run/forks.pid)" != "$first" ] && [ "$(pgrep -cf "napd 30[01]$")" = 2 ]'
eventually 'unitrc status forks | grep -qw "$(cat /run/forks.pid)"'
quietly rc-service forks stop
cat /t/forks.post
echo "left: $(pgrep -cf 'napd 30[01]$')"

converted guessed <<'END'
Type=forking
ExecStart=/bin/sh -c '/t/napd 302 & echo $$! >/t/guessed.pid'
ExecStopPost=/t/post guessed
END
begin guessed
kill -USR1 "$(cat /t/guessed.pid)"
eventually 'lines /t/guessed.post 1'
cat /t/guessed.post

converted empty <<'END'
Type=forking
ExecStart=/bin/true
ExecStopPost=/t/post empty
END
begin empty
eventually 'lines /t/empty.post 1'
cat /t/empty.post

converted refuses <<'END'
Type=forking
ExecStart=/bin/sh -c 'setsid /t/napd 303 & sleep 0.2; exit 3'
ExecStopPost=/t/post refuses
END
begin refuses
cat /t/refuses.post
echo "left: $(pgrep -cf 'napd 30[3]$')"

converted once <<'END'
Type=oneshot
RemainAfterExit=yes
Restart=on-failure
ExecStartPre=/bin/sh -c 'echo pre >>/t/once.log'
ExecStart=/bin/sh -c 'echo run >>/t/once.log; [ "$$(grep -c run /t/once.log)" = 3 ]'
ExecStartPost=/bin/sh -c 'echo post >>/t/once.log'
ExecStop=/bin/sh -c 'echo stop >>/t/once.log'
ExecStopPost=/bin/sh -c 'echo $$SERVICE_RESULT >>/t/once.log'
END
begin once
eventually 'started once'
quietly rc-service once stop
xargs </t/once.log

converted prevented <<'END'
Restart=on-failure
RestartPreventExitStatus=255
ExecStart=/bin/sh -c 'echo >>/t/prevented.runs; exit $$((253 + $$(wc -l </t/prevented.runs)))'
END
begin prevented
eventually 'unitrc status prevented | grep -q "after which it is not respawned"'
echo "runs: $(wc -l </t/prevented.runs)"
converted unready <<'END'
Type=notify
Restart=on-failure
RestartPreventExitStatus=255
ExecStart=/bin/sh -c 'exit 255'
END
begin unready
rc-service unready status
converted forgiven <<'END'
Type=forking
PIDFile=/run/forgiven.pid
ExecStart=-/bin/sh -c 'setsid /t/napd 306 & echo $$! >/run/forgiven.pid; exit 1'
END
begin forgiven
quietly rc-service forgiven stop

converted noprogram <<'END'
Restart=always
StartLimitBurst=0
ExecStart=/t/later 304
END
converted noenv <<'END'
Restart=always
StartLimitBurst=0
EnvironmentFile=/t/later.env
ExecStart=/t/napd $NAP
END
begin noprogram
begin noenv
file /t/later <<<$'#!/bin/sh\nexec /t/napd "$1"'
echo NAP=305 >/t/later.env
eventually 'started noprogram && started noenv && [ "$(pgrep -cf "napd 30[45]$")" = 2 ]'
echo "running: $(pgrep -cf 'napd 30[45]$')"
quietly rc-service noprogram stop
quietly rc-service noenv stop
