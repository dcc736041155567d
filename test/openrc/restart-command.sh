# Only the service that was asked to restart sees RC_CMD=restart.
script db <<'END'
start() { echo "+$RC_SVCNAME:$RC_CMD" >>/t/trace; }
stop() { echo "-$RC_SVCNAME:$RC_CMD" >>/t/trace; }
END
ln -s db /etc/init.d/app; ln -s db /etc/init.d/web
echo rc_need=db >/etc/conf.d/app; echo rc_need=app >/etc/conf.d/web
quietly openrc default
code rc-service web restart; trace
code rc-service app restart; eventually 'rc-service web status'; trace
