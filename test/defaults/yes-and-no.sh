# Every word for no is no, in a script's variables too. A word that is neither is reported.
for word in n N no off; do
  script app <<<"rc_listen=127.0.0.1:7001 rc_on_demand=$word no_new_privs=$word command=/t/napd command_args=300"
  quietly rc-service app start; eventually 'live napd | grep .'; proc "$(live napd)" NoNewPrivs; quietly rc-service app stop
done
script app <<<'command=/t/napd command_args=300 command_background=y pidfile=/run/app.pid'
verdict timeout 20 rc-service app start
echo rc_parallel=yse >/etc/rc.conf
mentions /etc/rc.conf,rc_parallel,yse openrc default
