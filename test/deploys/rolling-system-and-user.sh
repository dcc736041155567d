# A roll works for the machine's scripts and unitscripts, as another user too, and for a user's own services.
file /t/web <<'END'
#!/bin/sh
[ "$1" != broken ] || exit 1
trap 'echo "-$1" >>/t/trace; exit' TERM
echo "+$1" >>/t/trace; echo >&9
while :; do sleep 0.05; done
END
: >/t/trace; chmod 666 /t/trace
script web <<<'supervisor=supervise-daemon command=/t/web command_user=nobody notify=fd:9 pidfile=/run/web.pid'
traced front 'need web'
for release in v1 v2 broken; do
  echo "rc_rolling=YES rc_listen=127.0.0.1:8080 command_args=$release" >/etc/conf.d/web
  if [ $release = v1 ]; then verdict rc-service front start; else verdict rc-service web restart; fi
  trace
done
tr '\0' ' ' <"/proc/$(cat /run/web.pid)/cmdline"; echo
states web front

keys='start check: notification, notifyfd: 9'
unit api <<<"{ command: /t/web v1, listen: 127.0.0.1:8081, $keys }"; quietly rc-service api start
unit api <<<"{ command: /t/web v2, listen: 127.0.0.1:8081, user: nobody, $keys }"
verdict unitrc restart --rolling api; trace

mkdir -p /t/home /t/run; chown 65534 /t/home /t/run
me() { setpriv --reuid 65534 --regid 65534 --clear-groups env HOME=/t/home XDG_RUNTIME_DIR=/t/run "$@"; }
me mkdir -p /t/home/.config/rc/init.d
for release in v1 v2; do
  printf '#!/usr/bin/env unitscript\n{ command: /t/web %s, listen: 127.0.0.1:8082, %s }\n' $release "$keys" |
    file /t/home/.config/rc/init.d/own
  verdict me unitrc --user restart --rolling own; trace
done
