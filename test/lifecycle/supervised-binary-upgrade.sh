# needs: nginx
# After a binary upgrade, the supervisor follows the new master that the pidfile names.
echo 'pid /t/pid; error_log /t/errors; events {}' >/t/nginx.conf
unit web <<<$'command: /usr/sbin/nginx -c /t/nginx.conf\npidfile: /t/pid\nmanage pidfile: no\nsupervise: yes'
followed() { eventually 'pgrep -P $(cat /t/pid) && grep -x $(cat /t/pid) /run/openrc/options/web/child_pid'; }
code rc-service web start; followed; old=$(cat /t/pid)
kill -USR2 "$old"; eventually "grep -vx $old /t/pid"; new=$(cat /t/pid)
kill -QUIT "$old"; eventually "! kill -0 $old"; followed
[ "$(cat /t/pid)" = "$new" ] && echo 'the new master is followed'
code rc-service web stop; running nginx
