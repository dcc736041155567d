# A converted daemon has its hooks and a fresh EnvironmentFile at each run, and ExecStopPost hears how that run ended.
file /t/say <<'END'
#!/bin/sh
echo $* $SERVICE_RESULT $EXIT_CODE $EXIT_STATUS >>"/t/$RC_SVCNAME.seen"
END
convert() { { echo '[Service]'; cat; } >"/t/$1.service"; unitrc convert "/t/$1.service" | file "/etc/init.d/$1"; }
lines() { eventually "[ \"\$(wc -l </t/$1.seen)\" -ge $2 ]"; }

printf 'A=old\nB=gone\n' >/t/app.env
convert app <<'END'
Restart=on-failure
EnvironmentFile=/t/app.env
ExecStartPre=/t/say pre $A $B
ExecStart=/bin/sh -c 'echo "$$0 [$$B]" >>/t/args; exec /t/napd 300' ${A}
ExecStartPost=/t/say post
ExecStopPost=/t/say after
END
verdict rc-service app start; eventually 'live napd | grep .'
echo A=new >/t/app.env; kill -9 "$(live napd)"; lines app 5; eventually 'live napd | grep .'
verdict rc-service app stop; cat /t/app.seen /t/args

echo '# A death by SIGTERM is no failure'
: >/t/app.seen; verdict rc-service app start; eventually 'live napd | grep .'; kill "$(live napd)"
eventually 'rc-service app status | grep stopped'; tail -n 1 /t/app.seen

echo '# It ends by itself, and is not restarted'
convert ends <<'END'
ExecStart=/bin/sh -c 'until [ -e /t/end ]; do sleep 0.05; done; exit 3'
ExecStopPost=/t/say after
END
verdict rc-service ends start; touch /t/end; eventually 'rc-service ends status | grep -v started'
quietly rc-service ends stop; cat /t/ends.seen

echo '# A one-shot'
convert once <<'END'
Type=oneshot
ExecStart=/bin/test -e /t/works
ExecStopPost=/t/say after
END
verdict rc-service once start; touch /t/works; verdict rc-service once start; verdict rc-service once stop; cat /t/once.seen

echo '# A first start that fails is made up for, and what needs it follows'
convert late <<'END'
Restart=always
StartLimitInterval=0
ExecStartPre=/bin/test -e /t/may
ExecStart=/t/napd 301
END
unit needy <<<$'need: late\ncommand: /t/napd 302'
verdict rc-service needy start; rc-service late status 2>&1
touch /t/may; eventually 'rc-service needy status'; states late needy
verdict rc-service late stop

echo '# So is one that times out'
convert hangs <<'END'
Type=notify
Restart=on-failure
StartLimitBurst=1
TimeoutStartSec=1
ExecStart=/t/napd 303
ExecStopPost=/t/say after
END
verdict rc-service hangs start; eventually 'rc-service hangs status | grep -v inactive'; cat /t/hangs.seen; running napd
