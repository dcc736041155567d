# A daemon that a script ran directly and that has no pidfile is waited for too, so a restart never doubles it.
file /t/db <<'END'
#!/usr/bin/perl
sub note { open my $trace, '>>', "/t/$ARGV[0].trace"; print $trace "@_\n" }
$SIG{TERM} = sub { $told = 1 };
note 'up'; select undef, undef, undef, 0.1 until $told or unlink "/t/$ARGV[0].quit";
note 'told'; select undef, undef, undef, 0.1 until -e '/t/done';
note 'saved';
END
script named <<'END'
start() { /t/db named </dev/null >/dev/null 2>&1 & /t/napd 300 </dev/null >/dev/null 2>&1 & }
stop() { pkill -f '/t/db named$'; }
END
script unnamed <<'END'
start() { /t/db unnamed </dev/null >/dev/null 2>&1 & }
stop() { pkill -f 'b unnamed$'; }
END
# These two stops send no signal.
printf '#!/bin/sh\ntouch /t/$1.quit\n' | file /t/db-cli
script asked <<'END'
start() { /t/db asked </dev/null >/dev/null 2>&1 & }
stop() { /t/db-cli asked; }
END
script flagged <<'END'
start() { /t/db flagged </dev/null >/dev/null 2>&1 & }
stop() { touch /t/flagged.quit; }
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
file /etc/init.d/bare <<'END'
#!/bin/sh
### BEGIN INIT INFO
# Provides: bare
# Default-Start: 2
### END INIT INFO
DAEMON=/t/db
case $1 in
start) $DAEMON bare </dev/null >/dev/null 2>&1 & ;;
stop) pkill -f "$DAEMON bare\$" ;;
esac
END
# Its daemon has died, and what else it left must not keep it from being stopped.
script crashed <<'END'
start() { /t/napd 301 </dev/null >/dev/null 2>&1 & }
stop() { pkill -x gone || true; }
END

names=(named unnamed adopted bare asked flagged)
for name in "${names[@]}"; do quietly unitrc start "$name"; eventually "grep up /t/$name.trace"; done
restarts=()
for name in "${names[@]}"; do code unitrc restart "$name" >"/t/$name.code" & restarts+=($!); done
for name in "${names[@]}"; do eventually "grep told /t/$name.trace"; done
quietly unitrc start crashed; code unitrc stop crashed
sleep 1; touch /t/done; wait "${restarts[@]}"
for name in "${names[@]}"; do
  eventually "[ \$(grep -c up /t/$name.trace) = 2 ]"; cat "/t/$name.code"; echo "$name: $(xargs <"/t/$name.trace")"
done
