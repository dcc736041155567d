# With rc_depend_strict a start waits for every provider in the runlevel, through a change that keeps it, in parallel too.
echo rc_parallel=YES >/etc/rc.conf
for link in cable radio; do script $link <<'END'
depend() { provide net; }
start() { [ ! -e /t/fail-start-$RC_SVCNAME ] || return 1; yesno "$IN_BACKGROUND" || mark_service_inactive; return 0; }
stop() { :; }
END
done
traced clock 'need net'; traced log 'need clock'; traced sshd 'need net'
enable boot cable radio log; enable default sshd
quietly openrc boot; quietly openrc default; quietly openrc; quietly openrc empty
quietly env IN_BACKGROUND=yes /etc/init.d/cable start; trace
quietly env IN_BACKGROUND=yes /etc/init.d/radio start; trace
states log sshd
