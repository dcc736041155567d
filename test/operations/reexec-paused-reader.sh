# Init is replaced while its reader pauses. Each of the command's lines is shown once, whole and in order.
echo rc_log_format=json >/etc/rc.conf
file /t/talker <<'END'
#!/bin/sh
seq 20000; printf 200
openrc-shutdown --reexec
echo 01; seq 20002 20010; touch /t/ended
END
timeout -s KILL 60 unshare --pid --fork --kill-child --mount-proc setpriv --bounding-set -sys_boot,-sys_admin \
  openrc-init /t/talker </dev/null 2>&1 |
  { eventually '[ -e /t/ended ]'; sleep 3; cat >/t/shown; }
echo "status ${PIPESTATUS[0]}"
sed -n '/"service":"command"/s/.*"\([0-9]*\)"}$/\1/p' /t/shown | cmp - <(seq 20010) && echo "all lines"
