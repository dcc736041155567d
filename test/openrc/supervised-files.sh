# What monitors read about a supervised daemon, up to the point where it is given up.
traced plain
script nap <<'END'
supervisor=supervise-daemon command=/t/napd command_args=300 respawn_max=1 respawn_period=60
END
enable default nap plain
quietly openrc default; eventually 'live napd | grep .'
values=/run/openrc/options/nap
eventually "[ -s $values/child_pid ]"
show rc-status --supervised
grep '^exec=' /run/openrc/daemons/nap/001
echo "$(<$values/start_count) $(tr 0-9 N <$values/start_time)"
first=$(live napd); kill -9 "$first"
eventually "live napd | grep -vx $first"; eventually "grep -x 1 $values/start_count"
kill -9 "$(live napd)"; eventually '[ -e /run/openrc/failed/nap ] && ! rc-service nap status'
states nap; show rc-status default | grep -w nap
code rc-service nap start; ls /run/openrc/failed
code rc-service nap stop
