# A daemon that opens its log itself follows a rotation by renaming, and gains nothing else. Where it cannot, its start says so.
file /t/logs <<'END'
#!/bin/sh
reopen() {
  for path in /var/log/made /var/log/other.log /var/log/other/made; do (: >>$path) 2>/dev/null && echo "writes $path"; done >>"$1"
  echo "line $((n += 1))" >>"$1"
}
trap 'reopen "$1"' HUP
reopen "$1"
while :; do sleep 0.1; done
END
create() { install -o nobody -m 640 /dev/null "$1"; }
# rotate NAME: as logrotate does by default.
rotate() {
  local log=/var/log/$1.log
  eventually "grep line $log"
  mv "$log" "$log.1"; create "$log"; kill -HUP "$(<"/run/$1.pid")"
  eventually "grep line $log"; cat "$log.1" "$log"
}
for name in app unit admin other; do create /var/log/$name.log; done
install -d -o nobody /var/log/other
daemon='command=/t/logs command_args=/var/log/$RC_SVCNAME.log command_background=yes pidfile=/run/$RC_SVCNAME.pid'

echo '# a script'
script app <<<"$daemon command_user=nobody"
echo rc_sandbox=strict >/etc/conf.d/app
mentions copytruncate rc-service app start; rotate app
unitrc status app | grep -o 'Sandbox.*'

echo '# a unitscript'
unit unit <<'END'
command: /t/logs /var/log/unit.log
user: nobody
pidfile: /run/unit.pid
sandbox: { preset: strict, writable paths: [/var/log/unit.log] }
END
verdict rc-service unit start; rotate unit

echo '# root, whom no mode would keep from the other logs'
script admin <<<"$daemon"
echo rc_sandbox=strict >/etc/conf.d/admin
mentions /var/log/admin.log,copytruncate rc-service admin start
eventually 'grep line /var/log/admin.log'; cat /var/log/admin.log
echo rc_sandbox_writable=/var/log/admin.log >>/etc/conf.d/admin
mentions copytruncate rc-service admin restart
