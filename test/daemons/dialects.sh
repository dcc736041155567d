# Which dialect a call speaks, and the options of OpenRC's.
ssd() { start-stop-daemon "$@"; }
owner() { eventually 'live napd | grep .'; ps -o user=,args= -p "$(live napd)" | xargs; quietly ssd -K -R 5 -n napd; }
start=(-b -m -p /run/nap.pid)
echo '# -u matches for dpkg, and changes the user for OpenRC; -a is a program or a title'
quietly ssd -S "${start[@]}" -u nobody -x /t/napd -- 300; owner
UNITRC_SSD_DIALECT=openrc quietly ssd -S "${start[@]}" -u nobody -a title -x /t/napd -- 300; owner
quietly ssd -S "${start[@]}" -u nobody:nogroup -x /t/napd -- 300; owner
quietly ssd -S "${start[@]}" -u nobody --stdout /t/log -x /t/napd -- 300; owner
quietly ssd "${start[@]}" -u nobody /t/napd -- 300; owner
UNITRC_SSD_DIALECT=other code ssd -K -n napd
script inside <<'END'
extra_commands=try
try() {
  start-stop-daemon -K -n napd; echo "nothing to stop: $?"
  env -i /sbin/start-stop-daemon -K -n napd; echo "with no environment: $?"
  UNITRC_SSD_DIALECT=dpkg start-stop-daemon -q -K -n napd; echo "as dpkg's: $?"
  start-stop-daemon --status -n napd; echo "--status: $?"
}
END
rc-service inside try

export UNITRC_SSD_DIALECT=openrc
echo '# --test, a second start, --oknodo, --progress and a schedule that ends with its signal'
deaf=("${start[@]}" -x /bin/sh -- -c 'trap "" TERM; exec /t/napd 300')
mentions 'Would start' ssd -t "${deaf[@]}"; running napd
code ssd "${start[@]}" --notify fd:3 /bin/sh -- -c 'trap "" TERM; echo >&3; exec /t/napd 300'; eventually 'live napd | grep .'
code ssd "${start[@]}" /t/napd; code ssd -o "${start[@]}" /t/napd; mentions 'Would send SIGTERM' ssd -K -t -p /run/nap.pid
code ssd -K -R 100ms -p /run/nap.pid; running napd
ssd -K -P -R TERM/1500ms/KILL -p /run/nap.pid | tr -s .; running napd; ls /run/nap.pid

echo '# --interpreted and --stop-group'
printf '#!/bin/sh\n/t/napd 300 &\nwait\n' | file /t/wrapper
code ssd -b /t/wrapper; eventually 'live napd | grep .'; code ssd -b -i /t/wrapper
code ssd -K -i --stop-group /t/wrapper; eventually '! live napd | grep .'; running wrapper
SSD_STARTWAIT=500 code ssd "${start[@]}" /bin/false

echo '# a daemon that never writes its pidfile is stopped all the same'
unset UNITRC_SSD_DIALECT
script sloppy <<<'command=/usr/bin/setsid command_args="-f /t/napd 300" procname=napd pidfile=/run/never.pid'
code rc-service sloppy start; states sloppy; code rc-service sloppy stop; running napd
