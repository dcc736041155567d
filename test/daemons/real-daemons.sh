# needs: nginx redis-server busybox
echo '# redis is killed, and then frozen'
script redis <<'END'
supervisor=supervise-daemon command=redis-server command_args="--bind 127.0.0.1 --save ''" command_user=redis directory=/t
healthcheck_timer=200ms healthcheck_timeout=2
healthcheck() { redis-cli ping; }
unhealthy() { touch /t/unhealthy; }
END
code rc-service redis start
for signal in KILL STOP; do
  eventually 'redis-cli ping'; old=$(live redis-server); rm -f /t/unhealthy; kill -$signal "$old"
  eventually "live redis-server | grep -vx $old"; eventually 'redis-cli ping'; redis-cli ping; running redis-server
done
ls /t/unhealthy; code rc-service redis stop; running redis-server

echo "# nginx stops after a binary upgrade, finished or not"
rm -f /etc/nginx/sites-enabled/*; echo 'server { listen 127.0.0.1:80; }' >/etc/nginx/sites-enabled/test
script nginx <<<'command=/usr/sbin/nginx pidfile=/run/nginx.pid'
for finish in QUIT 0; do
  quietly rc-service nginx start; old=$(</run/nginx.pid); kill -USR2 "$old"
  eventually "[ -s /run/nginx.pid.oldbin ] && grep -vx $old /run/nginx.pid"; kill -$finish "$old"
  [ $finish = 0 ] || eventually "! live nginx | grep -x $old"
  states nginx; code rc-service nginx stop; eventually '! live nginx | grep .'; rm -f /run/nginx.pid.oldbin
done

echo '# syslog is absent, comes, and is restarted'
unit talk <<'END'
logging: syslog
user: nobody
program: while :; do echo "out $((n += 1))"; echo err >/dev/stderr; sleep 0.05; done
END
code rc-service talk start; pid=$(</run/unitscript/talk.pid); eventually 'unitrc logs talk | grep "out 2"'
for log in /t/first /t/second; do
  busybox syslogd -n -O $log & syslogd=$!
  eventually "grep 'daemon.info talk: out' $log && grep 'daemon.err talk: err' $log"
  kill $syslogd; wait $syslogd
done
[ -d "/proc/$pid" ] && echo 'it lived on'
code rc-service talk stop; running unitrc-keeper
