# The stop schedule holds for a server behind a wrapper that exits at once, in every kind of service.
file /t/server <<'END'
#!/bin/sh
trap 'trap "" TERM; sleep 2.5; echo "$RC_SVCNAME" >>/t/trace; exit' TERM
touch "/t/up.$RC_SVCNAME"
while :; do sleep 0.1; done
END
printf '#!/bin/sh\n/t/server\necho over\n' | file /t/wrapper
printf '#!/bin/sh\n(trap "" TERM; touch "/t/up.$RC_SVCNAME"; exec /t/napd 300) &\nwait\n' | file /t/deaf
background='command_background=yes pidfile=/run/$RC_SVCNAME.pid'
script plain <<<"command=/t/wrapper $background retry=30"
script group <<<"command=/t/wrapper $background retry=30 stopgroup=yes; stop_pre() { :; }"
script supervised <<<'command=/t/wrapper supervisor=supervise-daemon retry=TERM/30/KILL/5'
script deaf <<<"command=/t/deaf $background retry=TERM/1/KILL/5 stopgroup=yes"
unit unit <<<'program: /t/wrapper'
unit supervised-unit <<<$'program: /t/wrapper\nsupervise: yes\nretry: 30'
unit deaf-unit <<<$'program: /t/deaf\nstop timeout: 1'
names=(plain group supervised deaf unit supervised-unit deaf-unit)
enable default "${names[@]}"; echo rc_parallel=YES >/etc/rc.conf
code openrc default; eventually '[ $(ls /t/up.* | wc -l) = 7 ]'
code openrc empty; trace_sorted; running server; running napd; states "${names[@]}"
