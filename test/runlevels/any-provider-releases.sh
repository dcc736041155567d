# With rc_depend_strict=NO any provider releases a chain of starts, whatever became of the others, and however it came up.
echo rc_depend_strict=NO >/etc/rc.conf
for link in broken cable radio; do script $link <<'END'
depend() { provide net; }
start() { [ ! -e /t/fail-start-$RC_SVCNAME ] || return 1; yesno "$IN_BACKGROUND" || mark_service_inactive; return 0; }
stop() { :; }
END
done
traced modem 'provide net'; traced sshd 'need net'; traced tunnel 'need sshd'
hook() { quietly env IN_BACKGROUND=yes "/etc/init.d/$1" "$2"; }
released() { eventually 'rc-service tunnel status'; trace; }
touch /t/fail-start-broken
enable default broken cable radio sshd tunnel
quietly openrc default; trace
echo 'one that is stopped meanwhile:'
quietly rc-service cable stop; hook radio start; released
echo 'one that is in no runlevel:'
hook radio stop; trace
quietly rc-service modem start; released
echo 'one that is only marked started:'
hook modem stop; trace
quietly env RC_SVCNAME=radio /lib/rc/sbin/mark_service_started radio; released
