# needs: nginx redis-server redis-cli curl /etc/init.d/nginx /etc/init.d/redis-server
# Debian's own scripts, unchanged, with one line of conf.d each.
services=(nginx redis-server)
for name in "${services[@]}"; do cp "$shipped/init.d/$name" /etc/init.d/; done
rm -rf /etc/nginx/sites-enabled/*
site() { echo "server { listen 127.0.0.1:80; return 200 \"$1\n\"; }" >/etc/nginx/sites-enabled/test; }
page() { curl -s --noproxy '*' 127.0.0.1; }
sed -i 's/^bind .*/bind 127.0.0.1/' /etc/redis/redis.conf
traced syslog 'provide logger'; enable default syslog "${services[@]}"

for preset in strict basic; do
  echo "# $preset"
  for name in "${services[@]}"; do echo rc_sandbox=$preset >"/etc/conf.d/$name"; done
  site first; : >/var/log/nginx/access.log
  code openrc default; eventually 'redis-cli ping'; page; redis-cli save; states "${services[@]}"
  eventually 'grep GET /var/log/nginx/access.log'
  for pidfile in /run/nginx.pid /run/redis/redis-server.pid; do
    nsenter -t "$(<$pidfile)" -m touch /etc/made 2>&1
  done
  unitrc status "${services[@]}" | grep -o 'Sandbox.*'
  site second; code rc-service nginx reload; eventually '[ "$(page)" = second ]'
  code rc-service nginx restart; page
  code openrc empty; states "${services[@]}"; running nginx; running redis-server
  verdict test -e /run/nginx.pid
done
