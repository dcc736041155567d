# After a stop that only signals, a restart waits for the daemon's save: also for one that the script ran directly, past
# the 10 s of a daemon that may have been spared, and under the supervisor.
file /t/db <<'END'
#!/usr/bin/perl
sub note { open my $trace, '>>', "/t/$ARGV[0].trace"; print $trace "@_\n" }
$SIG{TERM} = sub { $told = 1 };
note 'up'; sleep 1 until $told;
note 'told'; select undef, undef, undef, 0.1 until -e '/t/done';
note 'saved';
END
script declared <<'END'
pidfile=/run/$RC_SVCNAME.pid
start() { /t/db declared </dev/null >/dev/null 2>&1 & echo $! >$pidfile; }
stop() { kill $(cat $pidfile); }
END
script named <<'END'
PID=/run/$RC_SVCNAME.pid
start() { /t/db named </dev/null >/dev/null 2>&1 & echo $! >$PID; }
stop() { kill "$(cat "$PID")"; }
END
file /etc/init.d/lsb <<'END'
#!/bin/sh
### BEGIN INIT INFO
# Provides: lsb
# Default-Start: 2
### END INIT INFO
case $1 in
start) /t/db lsb </dev/null >/dev/null 2>&1 & echo $! >/run/lsb.pid ;;
stop) kill $(cat /run/lsb.pid) ;;
esac
END
file /etc/init.d/adopted <<'END'
#!/bin/sh
### BEGIN INIT INFO
# Provides: adopted
# Default-Start: 2
### END INIT INFO
case $1 in
start) /t/db adopted </dev/null >/dev/null 2>&1 & ;;
stop) pkill -f 'b adopted$' ;;
status) pgrep -f 'b adopted$' >/dev/null || exit 3 ;;
esac
END
script checks <<'END'
command=/t/db command_args=checks command_background=yes pidfile=/run/checks.pid
stop() {
  # RC_CMD makes no difference here.
  if [ -e $pidfile ]; then kill $(cat $pidfile); fi
}
stop_pre() { if [ "$RC_CMD" = restart ]; then einfo checking; fi; }
END
script supervised <<'END'
supervisor=supervise-daemon command=/t/db command_args=supervised
stop() { pkill -f '/t/db supervised$'; }
END
# These two leave a process on purpose, and the second signals another service's daemon.
script oneshot <<<'start() { /t/napd 300 </dev/null >/dev/null 2>&1 & echo $! >/run/left.pid; }; stop() { einfo done; }'
script tells <<<'start() { :; }; stop() { kill -0 $(cat /run/left.pid); }'

names=(declared named lsb checks supervised adopted)
for name in "${names[@]}"; do quietly unitrc start "$name"; eventually "grep up /t/$name.trace"; done
restarts=()
for name in declared checks supervised; do code rc-service "$name" restart >"/t/$name.code" & restarts+=($!); done
for name in named lsb adopted; do code unitrc restart "$name" >"/t/$name.code" & restarts+=($!); done
for name in "${names[@]}"; do eventually "grep told /t/$name.trace"; done
quietly unitrc start oneshot tells; code unitrc stop tells; code unitrc stop oneshot; running napd
sleep 11; touch /t/done; wait "${restarts[@]}"
for name in "${names[@]}"; do
  eventually "[ \$(grep -c up /t/$name.trace) = 2 ]"; cat "/t/$name.code"; echo "$name: $(xargs <"/t/$name.trace")"
done
