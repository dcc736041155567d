# A script may spare its daemon in a restart. The daemon then stays on record.
script app <<'END'
command=/t/napd command_args=300 command_background=yes pidfile=/run/app.pid
start() { [ "$RC_CMD" = restart ] || default_start; }
stop() { [ "$RC_CMD" = restart ] || default_stop; }
END
quietly rc-service app start; first=$(live napd)
verdict rc-service app restart; [ "$(live napd)" = "$first" ] && echo 'the same daemon'
kill "$first"; eventually '! live napd | grep .'; states app
