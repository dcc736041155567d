# A default start saves the variables by which its daemon is found, where scripts and tools read them.
quietly openrc default
values() {
  for key in command pidfile procname chroot; do
    [ ! -f "/run/openrc/options/$1/$key" ] || echo "$1 $key=$(tr '\n' '~' <"/run/openrc/options/$1/$key")"
  done
}
nap='command=/t/napd command_args=300 command_background=yes pidfile=/run/$RC_SVCNAME.pid'
script plain <<END
$nap
start_pre() { service_set_value pidfile /run/earlier.pid; }
start_post() { echo "start_post:\$(cat "\$RC_SVCDIR/options/plain/pidfile")" >>/t/trace; }
stop_post() { echo "stop_post:\$pidfile" >>/t/trace; }
END
script named <<<"$nap procname=napd chroot=/"
script supervised <<<'supervisor=supervise-daemon command=/t/napd command_args=300 pidfile=/run/supervised.pid chroot=/'
script failing <<<'command=/bin/false'
script own <<'END'
start() { start-stop-daemon --start --background --make-pidfile --pidfile /run/own.pid --exec /t/napd -- 300; }
stop() { start-stop-daemon --stop --pidfile /run/own.pid; }
END
quietly rc-update -u
for name in plain named supervised failing own; do verdict rc-service $name start; values $name; done

echo "the stop goes by them, and removes them"
sed -i 's,/run/\$RC_SVCNAME.pid,/run/edited.pid,' /etc/init.d/plain
for name in plain named supervised own; do verdict rc-service $name stop; values $name; done
trace; running napd
