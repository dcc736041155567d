# A service is restarted from within: with its whole group signalled, with its cgroup emptied, with no supervisor, and
# from its `unhealthy` hook.
file /t/agent <<'END'
#!/bin/sh
if mkdir /t/$1.updated 2>/dev/null; then (until [ -e /t/$1.go ]; do sleep 0.05; done; rc-service $1 restart; :) & fi
exec /t/napd 300
END
counted='start_post() { echo $RC_SVCNAME >>/t/trace; }'
printf '%s\n' 'supervisor=supervise-daemon command=/t/agent command_args=group stopgroup=yes' "$counted" | script group
printf '%s\n' 'supervisor=supervise-daemon command=/t/agent command_args=emptied' "$counted" | script emptied
echo rc_cgroup_cleanup=YES >/etc/conf.d/emptied
printf '%s\n' 'command=/t/agent command_args=plain command_background=yes pidfile=/run/plain.pid stopgroup=yes' "$counted" | script plain
printf '%s\n' 'supervisor=supervise-daemon command=/t/napd command_args=300 healthcheck_timer=100ms' "$counted" \
  'healthcheck() { ! rm /t/hook.go 2>/dev/null; }' 'unhealthy() { rc-service hook restart; }' | script hook
for name in group emptied plain hook; do
  quietly rc-service $name start
  touch /t/$name.go
  eventually "[ \$(grep -c $name /t/trace) = 2 ] && rc-service $name status && live napd | grep ."
  trace; running napd
  quietly rc-service $name stop
done
