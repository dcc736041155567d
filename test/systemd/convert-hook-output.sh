# Every Exec line of a converted unit writes to its StandardOutput. A hook that does not ask for that stays out of the log.
useradd -u 4000 -U worker
file /t/once.service <<'END'
[Service]
Type=oneshot
RemainAfterExit=yes
User=worker
StandardOutput=append:/t/logs/once.log
ExecStartPre=/bin/sh -c "echo pre >&2"
ExecStart=/bin/echo first
ExecStart=/bin/echo second
ExecStartPost=/bin/echo post
ExecReload=/bin/echo reload
ExecStop=/bin/echo stop
ExecStopPost=/bin/echo stop-post
END
unitrc convert /t/once.service 2>/dev/null | file /etc/init.d/once
for action in start reload stop; do verdict rc-service once $action; done
cat /t/logs/once.log
file /etc/init.d/plain <<'END'
#!/usr/bin/env unitscript
start pre: echo hook
command: echo program
start check: done
output log: /t/plain.log
END
verdict rc-service plain start
cat /t/plain.log
