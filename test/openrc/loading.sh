# A script or conf.d file that does not load stops the start.
traced typo; echo 'if' >/etc/conf.d/typo
traced refused; echo 'false' >/etc/conf.d/refused
script leaves <<'END'
start() { echo +leaves >>/t/trace; }
[ -e /t/installed ] || exit 5
END
traced sound
quietly openrc default
code rc-service typo start; mentions conf.d/typo rc-service typo start
code rc-service refused start; mentions conf.d/refused rc-service refused start
code rc-service leaves start
code rc-service sound start; trace
ls /run/openrc/started
