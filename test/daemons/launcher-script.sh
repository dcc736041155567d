# A launcher that forks twice, as memcached's does. Its middle process outlives the start for a moment, and is no daemon.
file /t/launcher <<'END'
#!/bin/sh
(
  turns=0; while [ $turns -lt 40000 ]; do turns=$((turns + 1)); done
  /t/napd 300 &
  echo $! >/run/nap.pid
) </dev/null >/dev/null 2>&1 &
END
file /etc/init.d/nap <<'END'
#!/bin/sh
### BEGIN INIT INFO
# Provides: nap
### END INIT INFO
case $1 in
start) start-stop-daemon --start --exec /t/launcher ;;
stop) start-stop-daemon --stop --retry 5 --pidfile /run/nap.pid ;;
esac
END
code rc-service nap start; eventually 'live napd | grep . && ! live launcher | grep .'
code rc-status --crashed
code rc-service nap stop; running napd
