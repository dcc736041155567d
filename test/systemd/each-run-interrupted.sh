# The hooks of each run hold under a new supervisor and in a sandbox, and one that hangs does not hold up a stop.
cat >/t/app.service <<'END'
[Service]
Restart=always
PrivateTmp=yes
RuntimeDirectory=app
ExecStartPre=/bin/sh -c '[ ! -e /t/hang ] || exec /t/napd 301; ls /run/app >>/t/seen; echo shared >/tmp/note'
ExecStart=/bin/sh -c 'cat /tmp/note >>/t/seen; rm /tmp/note; touch /run/app/old; until rm /t/end; do sleep 0.05; done'
ExecStop=/bin/sh -c 'echo stop >>/t/seen'
ExecStopPost=/bin/sh -c 'echo $$SERVICE_RESULT >>/t/seen'
END
unitrc convert /t/app.service | file /etc/init.d/app
verdict rc-service app start; eventually 'test -e /run/app/old'
verdict unitrc reexec
touch /t/end; eventually '[ "$(grep -c shared /t/seen)" = 2 ]'; xargs </t/seen; ls /tmp/note 2>/dev/null
touch /t/hang /t/end; eventually 'live napd | grep .'
verdict rc-service app stop; running napd; ls -d /run/app 2>/dev/null; states app
