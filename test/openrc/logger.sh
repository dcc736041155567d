# rc_logger appends each runlevel change, both streams, to a file.
script app <<'END'
start() { einfo "to output"; ewarn "to errors"; }
stop() { echo goodbye; }
END
enable default app
printf '%s\n' rc_logger=YES rc_log_path=/t/rc.log >/etc/rc.conf
code openrc default; eventually 'grep "default logging stopped" /t/rc.log'
code openrc empty; eventually 'grep "empty logging stopped" /t/rc.log'
grep -oE 'rc [a-z]+ logging (started|stopped) at|goodbye' /t/rc.log
grep -oE 'to (output|errors)' /t/rc.log | sort
