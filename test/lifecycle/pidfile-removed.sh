# needs: perl
# A script's own stop reaches a recorded daemon whose pidfile was removed, in its own way, and leaves no pidfile of ours.
file /t/db <<'END'
#!/usr/bin/perl
exit if fork;
$SIG{$_} = sub { open my $trace, '>>', '/t/trace'; print $trace "$_[0]\n"; close $trace; exit } for qw(TERM USR1);
open my $pidfile, '>', '/run/db/pid'; print $pidfile "$$\n"; close $pidfile;
sleep 300;
END
start='mkdir -p /run/db; rm -f /run/db/pid; start-stop-daemon --start --pidfile /run/db/pid --startas /t/db; until [ -s /run/db/pid ]; do sleep 0.05; done'
lsb() {
  file "/etc/init.d/$1" <<END
#!/bin/sh
### BEGIN INIT INFO
# Provides: $1
# Default-Start: 2
### END INIT INFO
. /lib/lsb/init-functions
case \$1 in
start) $start ;;
stop) $2 ;;
restart) /t/configtest || exit 1; $2; $start ;;
esac
END
}
printf '#!/bin/sh\n' | file /t/configtest
lsb helper 'start-stop-daemon --stop --oknodo --retry USR1/20 --pidfile /run/db/pid'
lsb kills 'kill -USR1 $(cat /run/db/pid)'
script own <<<"start() { $start; }; stop() { [ ! -e /run/db/pid ] || kill -USR1 \$(cat /run/db/pid); }"
for name in helper kills own; do
  quietly rc-service $name start; rm /run/db/pid
  code rc-service $name stop; running db; trace; echo "pidfiles: $(ls /run/db | wc -l)"
done
echo '# a restart'
quietly rc-service helper start; rm /run/db/pid
code rc-service helper restart; running db; trace
echo '# with its folder gone, the daemon gets the default stop'
rm -r /run/db
code rc-service helper stop; running db; trace
echo '# our file goes with the daemon, whose user could neither remove nor overwrite it'
install -d -o nobody /run/db
start='start-stop-daemon --start --chuid nobody --pidfile /run/db/pid --startas /t/db; until find /run/db/pid -user nobody -size +0 | grep -q .; do sleep 0.05; done'
lsb user 'start-stop-daemon --stop --retry USR1/20 --user nobody --name db'
quietly rc-service user start; rm /run/db/pid
code timeout 30 rc-service user restart; running db; trace
lsb user 'pkill -USR1 -x db; while [ -e /run/db/pid ]; do sleep 0.05; done'
rm /run/db/pid
code timeout 30 rc-service user stop; running db; trace
