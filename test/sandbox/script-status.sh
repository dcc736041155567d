# status tells of the sandbox that the running daemon has, also after a failed roll and an inactive start.
sandbox() { echo "$1: $(unitrc status "$1" | grep -o 'confined: [a-z]*' || echo free)"; }

script app <<'END'
command=/t/napd command_args=300 supervisor=supervise-daemon
start_pre() { [ ! -e /t/fail ]; }
END
echo rc_sandbox=basic >/etc/conf.d/app
quietly rc-service app start; sandbox app
echo 'rc_sandbox=strict' >/etc/conf.d/app; touch /t/fail
verdict unitrc restart --rolling app; sandbox app
rm /t/fail
verdict unitrc restart --rolling app; sandbox app
: >/etc/conf.d/app
verdict unitrc restart --rolling app; sandbox app
quietly rc-service app stop

script link <<'END'
command=/t/napd command_args=300 command_background=yes pidfile=/run/link.pid start_inactive=yes in_background_fake=start
END
echo rc_sandbox=strict >/etc/conf.d/link
quietly rc-service link start; sandbox link
show env IN_BACKGROUND=yes rc-service link start; states link; sandbox link
quietly rc-service link stop

echo "# a runlevel's own settings"
unit plain <<<'command: /t/napd 300'
echo rc_sandbox=basic >/etc/conf.d/plain; echo rc_sandbox=strict >/etc/conf.d/plain.default
enable default plain; quietly openrc default; sandbox plain
nsenter -t "$(live napd)" -m touch /var/made 2>&1
quietly openrc empty; running napd
