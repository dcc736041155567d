# needs: nginx redis-server
# nginx and redis detach, and write their titles over their environment. Each entry follows its own.
mkdir /t/p; cd /t/p || exit
for n in 1 2; do
  echo "pid /t/p/$n.pid; error_log /t/p/$n.log; events {} http { access_log off; server { listen 127.0.0.1:808$n; } }" >$n.conf
done
cat >unitrc.yaml <<'END'
services:
  one: { command: /usr/sbin/nginx -c /t/p/1.conf }
  two: { program: /usr/sbin/nginx -c /t/p/2.conf; echo started }
  cache: { command: redis-server --bind 127.0.0.1 --daemonize yes --pidfile /t/p/3.pid }
END
supervises() { unitrc status "$1" | grep "Main PID  $2 " && [[ $2 != "$3" ]]; }
follows() { eventually "supervises $1 \"\$(<$2.pid)\" '${3-}'"; }
quietly unitrc up -d; follows one 1; follows two 2; follows cache 3; eventually '[ $(live nginx | wc -l) = 4 ]'
running nginx; running redis-server
first=$(<1.pid) other=$(<2.pid); kill -9 "$first"; follows one 1 "$first"; eventually '[ $(live nginx | wc -l) = 4 ]'
quietly unitrc stop one; running nginx; live nginx | grep -cx "$other"
quietly unitrc down; running nginx; running redis-server
