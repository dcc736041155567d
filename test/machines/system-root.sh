# What only a system's root has: /usr/local/etc, profile.env, RC_SYS, other users, and hooks that call back.
file /usr/local/etc/init.d/local-app <<'END'
#!/sbin/runscript
depend() { need base; }
start() { echo "$word $FROM_PROFILE ${PATH##*:}"; }
status() { default_status; }
END
traced base 'keyword -containers'
mkdir -p /usr/local/etc/conf.d; (umask 077; echo word=local >/usr/local/etc/conf.d/local-app)
printf '%s\n' "export FROM_PROFILE='a b'" "export PATH='/usr/bin:/opt/bin'" >/etc/profile.env
touch /.dockerenv; show openrc --sys
echo 'rc_sys=""' >/etc/rc.conf; show openrc --sys
show rc-update add /usr/local/etc/init.d/local-app default; readlink /etc/runlevels/default/local-app
show openrc default; trace
nobody() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }
show nobody rc-service local-app status
show nobody rc-service local-app stop

# One script under two names, as OpenVPN's is: inactive until the daemon's hook says that the tunnel is up.
file /t/tunnel <<'END'
#!/bin/sh
trap 'IN_BACKGROUND=true "$1" --quiet stop' USR1
trap 'IN_BACKGROUND=true "$1" --quiet start' HUP
touch /t/listening
while :; do sleep 0.05; done
END
script vpn <<'END'
instance=${RC_SVCNAME#*.}
command=/t/tunnel command_args=$RC_SERVICE command_background=true pidfile=/run/vpn.$instance.pid
depend() { [ "$instance" != work ] || provide office; }
start() {
  if yesno "$IN_BACKGROUND"; then return 0; fi
  mark_service_inactive "$RC_SVCNAME"
  default_start
}
stop() {
  if yesno "$IN_BACKGROUND"; then mark_service_inactive; else default_stop; fi
}
END
ln -s vpn /etc/init.d/vpn.work; ln -s vpn /etc/init.d/vpn.home
traced share 'need office'
code rc-service share start; states vpn.work vpn.home share; eventually '[ -e /t/listening ]'
settled() { eventually "[ -L /run/openrc/$1/vpn.work ] && [ -L /run/openrc/$2/share ] && [ -z \"\$(live node)\" ]"; }
kill -HUP "$(cat /run/vpn.work.pid)"; settled started started; trace
kill -USR1 "$(cat /run/vpn.work.pid)"; settled inactive scheduled/vpn.work; trace
kill -HUP "$(cat /run/vpn.work.pid)"; settled started started; trace
code rc-service vpn.work stop; trace; running tunnel
