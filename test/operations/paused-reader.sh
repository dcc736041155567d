# A reader that pauses loses none of a container command's lines, also when the command ends meanwhile.
echo rc_log_format=json >/etc/rc.conf
timeout -s KILL 60 unshare --pid --fork --kill-child --mount-proc setpriv --bounding-set -sys_boot,-sys_admin \
  openrc-init sh -c 'seq 20000; touch /t/ended' </dev/null 2>&1 |
  { eventually '[ -e /t/ended ]'; sleep 4; grep -c '"service":"command"'; }
echo "status ${PIPESTATUS[0]}"
