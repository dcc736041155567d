# needs: setpriv
# With hidepid, /proc does not show a user even their own daemon once it cannot be traced.
useradd -u 4000 -U -m dev; cp /bin/sleep /t/hiddend; chmod 711 /t/hiddend
mount -o remount,hidepid=2 /proc
printf '#!/bin/sh\n/t/hiddend 300 >/dev/null 2>&1 &\n[ -z "$1" ] || echo $! >"$1"\n' | file /t/forks
project=/home/dev/project
add() { printf '#!/sbin/openrc-run\n%s\n' "$2" | file "$project/init.d/$1"; }
add background "command=/t/hiddend command_args=300 command_background=yes pidfile=$project/pid"
add pidfile "command=/t/forks command_args=$project/pid pidfile=$project/pid"
add neither 'command=/t/forks'
chown -R dev: $project
as_dev() { quietly setpriv --reuid dev --regid dev --clear-groups env RC_ROOT=$project rc-service "$@"; echo -n " $2=$?"; }
for name in background pidfile neither; do
  echo -n "$name:"; as_dev $name start; eventually 'live hiddend | grep .'; as_dev $name status; as_dev $name start
  echo -n " $(running hiddend)"; kill -9 "$(live hiddend)"; eventually '! live hiddend | grep .'; as_dev $name status
  as_dev $name start; eventually 'live hiddend | grep .'; as_dev $name stop; echo " $(running hiddend)"
done
