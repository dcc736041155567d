# What rc_sandbox leaves writable for a script's daemon, and that status and why tell of it.
file /t/probe <<'END'
#!/bin/sh
for path in /etc /etc/app /run /run/app /run/lock /run/openrc /var/lib /var/lib/app /var/lib/other /var/log/app \
  /srv/checked /srv/listed '/srv/two words' /srv/shut /home/someone /t; do
  touch "$path/made" 2>/dev/null && echo "writes $path"
  rm -f "$path/made" 2>/dev/null
done >/srv/listed/seen
[ ! -e /home/someone/notes ] || echo 'sees a home' >>/srv/listed/seen
[ ! -e /tmp/outside ] || echo "sees the machine's /tmp" >>/srv/listed/seen
env | grep ^rc_sandbox >>/srv/listed/seen
setsid sh -c 'echo $$ >/run/app.pid; exec /t/napd 300' </dev/null >/dev/null 2>&1 &
END
mkdir -p /etc/app /run/{app,lock} /var/lib/{app,other} /var/log/app /srv/{listed,shut,'two words'} /home/someone
touch /home/someone/notes /tmp/outside
script app <<'END'
pidfile=/run/app.pid
start_pre() { checkpath -q -d /srv/checked /etc/app /run/lock; }
start() { start-stop-daemon --start --exec /t/probe --pidfile $pidfile; }
END
for preset in strict basic; do
  echo "# $preset"
  printf '%s\n' rc_sandbox=$preset "rc_sandbox_writable=\"/srv/listed -/srv/absent '/srv/two words'\"" >/etc/conf.d/app
  verdict rc-service app start; eventually 'live napd | grep .'; cat /srv/listed/seen; states app
  [ "$(</run/app.pid)" = "$(live napd)" ] && echo 'its pidfile names it'
  echo rc_sandbox=no >/etc/conf.d/app
  unitrc status app | grep -o 'Sandbox.*'; unitrc why app | grep -o 'it is confined[^;]*'
  verdict rc-service app stop; running napd; verdict test -e /run/app.pid
done

echo '# a failure inside'
script broken <<<'command=/bin/touch command_args=/etc/made'
echo rc_sandbox=strict >/etc/conf.d/broken
verdict rc-service broken start
unitrc status broken | grep -o 'Sandbox.*'; unitrc why broken | grep -o 'it is confined.*'
