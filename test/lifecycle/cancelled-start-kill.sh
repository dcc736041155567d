# What a stop kills of a start that it cancels is in the history.
unit app <<'END'
program: trap '' TERM; setsid sh -c 'echo $$ >/run/app.pid; exec env --default-signal /t/napd 300' & sleep 300; true
start check: exit
pidfile: /run/app.pid
manage pidfile: no
END
quietly rc-service app start &
eventually 'live napd | grep .'; code rc-service app stop; wait; running napd
mentions 'SIGKILL' unitrc history app
