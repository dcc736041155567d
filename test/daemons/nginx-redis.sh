# A daemon that forks by itself, and needs one that is put in the background as its own user.
# needs: nginx redis-server redis-cli curl
cp "$shipped/rc.conf" /etc/rc.conf
script redis <<'END'
command=/usr/bin/redis-server
command_args="--bind 127.0.0.1 --port ${port:=6379} --save '' --dir /var/lib/redis"
command_user=redis:redis command_background=yes pidfile=/run/redis/redis.pid output_log=/var/log/redis/out.log
start_pre() { checkpath -q -d -m 0750 -o "$command_user" "${pidfile%/*}" "${output_log%/*}"; }
start_post() { until redis-cli -p "$port" ping >/dev/null 2>&1; do sleep 0.02; done; }
END
echo port=6400 >/etc/conf.d/redis
script nginx <<'END'
extra_started_commands="reload upgrade"
command=/usr/sbin/nginx command_args="-c /t/nginx.conf" pidfile=/run/nginx.pid required_files=/t/nginx.conf
depend() { need redis; use dns logger; }
start_pre() { $command $command_args -t -q; }
start_post() { ewaitfile 10 $pidfile; }
stop_pre() { [ "$RC_CMD" != restart ] || start_pre; }
reload() {
  ebegin "Reloading $RC_SVCNAME"
  start_pre && start-stop-daemon --signal HUP --pidfile $pidfile
  eend $?
}
upgrade() {
  start-stop-daemon --signal USR2 --pidfile $pidfile && ewaitfile 10 $pidfile.oldbin $pidfile &&
    start-stop-daemon --signal QUIT --pidfile $pidfile.oldbin
}
END
site() { echo "pid /run/nginx.pid; events {} http { server { listen 127.0.0.1:8080; return 200 $1; } }" >/t/nginx.conf; }
page() { curl -s --noproxy '*' http://127.0.0.1:8080/; }
site first
show rc-update add nginx default
code openrc default; page; echo; redis-cli -p 6400 ping
ps -o user= -p "$(cat /run/redis/redis.pid)"
show rc-status
master=$(cat /run/nginx.pid)
show rc-service redis restart; page; echo
[ "$master" != "$(cat /run/nginx.pid)" ] && echo "nginx is new"
master=$(cat /run/nginx.pid)
site second; show rc-service nginx reload; eventually '[ "$(page)" = second ]'
site '; broken'; code rc-service nginx restart; site second
[ "$master" = "$(cat /run/nginx.pid)" ] && echo "nginx is the same"
code rc-service nginx upgrade; eventually "! kill -0 $master"; states nginx redis
code openrc shutdown
eventually '[ -z "$(ps -eo comm=,stat= | grep -vE "^(bash|throwaway|ps|grep) | Z")" ]'
running nginx; running redis-server
