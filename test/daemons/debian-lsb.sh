# needs: nginx redis-server cron memcached sshd curl /etc/init.d/nginx /etc/init.d/redis-server /etc/init.d/cron /etc/init.d/memcached /etc/init.d/ssh
# Debian's own scripts, unchanged, on our start-stop-daemon.
services=(nginx redis-server cron memcached ssh)
for name in "${services[@]}"; do cp "$shipped/init.d/$name" /etc/init.d/; done
rm -rf /etc/nginx/sites-enabled/* /etc/crontab /etc/cron.d/* /var/spool/cron/crontabs/*
echo 'server { listen 127.0.0.1:80; return 200 "hello\n"; }' >/etc/nginx/sites-enabled/test
echo 'ListenAddress 127.0.0.1' >/etc/ssh/sshd_config.d/loopback.conf
sed -i 's/^bind .*/bind 127.0.0.1/' /etc/redis/redis.conf
sed -i '/^-l /d; $a -l 127.0.0.1' /etc/memcached.conf
ask() { (exec 3<>"/dev/tcp/127.0.0.1/$1" && printf '%b' "$2" >&3 && timeout 5 head -c "$3" <&3 && echo); }
answers() { eventually 'ask 11211 "version\r\n" 7 && redis-cli ping'; curl -s 127.0.0.1; redis-cli ping; ask 11211 'version\r\n' 7; ask 22 '' 7; running cron; }
masters() { cat /run/nginx.pid /run/redis/redis-server.pid /run/crond.pid /run/memcached.pid /run/sshd.pid; }

traced syslog 'provide logger'; enable default syslog "${services[@]}"
code openrc default; trace; answers; states "${services[@]}"
before=$(masters)
code rc-service nginx reload; code rc-service nginx configtest; code rc-service ssh reload
for name in "${services[@]}"; do code rc-service "$name" restart; done
answers; echo "pids kept: $(masters | grep -cxF "$before")"

echo '# a restart with a bad configuration leaves the daemon running, and what needs it'
traced site 'need nginx'; quietly rc-service site start; trace; before=$(masters)
echo nonsense | tee /etc/ssh/sshd_config.d/bad.conf >/etc/nginx/sites-enabled/bad
code rc-service ssh restart; code unitrc restart nginx; trace; states ssh nginx site
[ "$(masters)" != "$before" ] || echo "all pids kept"
rm /etc/ssh/sshd_config.d/bad.conf /etc/nginx/sites-enabled/bad
code rc-service nginx restart; trace; quietly rc-service site stop; trace

echo '# a crash, and a script that is run without us'
kill -9 "$(</run/redis/redis-server.pid)"; eventually '! live redis-server | grep .'
states redis-server; show rc-status --crashed; code rc-service redis-server start
code /etc/init.d/cron stop; code rc-service cron start; answers

# memcached's script launches a program that starts the daemon, and names no pidfile.
code rc-service memcached force-reload; answers >/dev/null; code rc-status --crashed
code /etc/init.d/memcached restart; answers >/dev/null; code rc-status --crashed

echo "# nginx's binary upgrade"
old=$(</run/nginx.pid); code rc-service nginx upgrade; eventually "! live nginx | grep -x $old"
curl -s 127.0.0.1; code rc-status --crashed

code openrc empty; trace; states "${services[@]}"
for name in nginx redis-server cron memcached sshd; do running $name; done
