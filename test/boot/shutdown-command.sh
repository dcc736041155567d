# openrc-shutdown, and the refusals of both commands.
# needs: utmpdump script
. "${BASH_SOURCE%/*}/../support/container.sh"
show openrc-init
show openrc-shutdown --poweroff now | sed 's/is [a-z]*,/is another,/'
show openrc-shutdown --poweroff
show openrc-shutdown -p -r now | head -n 1
show openrc-shutdown -p 25:00
show openrc-shutdown -D -K +5
show openrc-shutdown -D -k now
records() { echo "wtmp:$(utmpdump /var/log/wtmp 2>/dev/null | cut -d[ -f5 | tr -d '] ' | sed 's/^/ /' | tr -d '\n')"; : >/var/log/wtmp; }
: >/var/log/wtmp; openrc-shutdown -D -w -q; openrc-shutdown -w; records

script app <<'END'
start() { echo "+$RC_RUNLEVEL" >>/t/trace; }
stop() { echo "-$RC_RUNLEVEL${RC_REBOOT:+-to-reboot}" >>/t/trace; }
END
enable default app; enable other app
boot other; booted other
show inside setpriv --reuid 65534 openrc-shutdown -p now
show inside env RC_ROOT=/t openrc-shutdown -p now
show inside openrc-shutdown -c
mkfifo /t/keys; "$(type -P script)" -qfc 'echo open; exec sleep 60' /t/terminal >/dev/null <>/t/keys &
eventually 'grep ^open /t/terminal'
show inside openrc-shutdown -r +5 new kernel
show inside openrc-shutdown -c
eventually 'grep cancelled /t/terminal'; tr -d '\r' </t/terminal | grep -A1 --no-group-separator '^The system'; grep -c cancelled /t/terminal
quietly inside openrc-shutdown -s now; booted single; trace
quietly inside openrc default
quietly inside openrc-shutdown -p now; ended; trace; records

echo rc_default_runlevel=other >/etc/rc.conf
boot sysinit; booted other; grep 'not a runlevel' /t/console
quietly inside openrc-shutdown -d -r now; ended; trace; records
boot nonsense; ended; grep nonsense /t/console; trace; records
dropped=-sys_admin boot; booted other; quietly inside openrc-shutdown -r now; ended

echo "OpenRC's own init, just after an installation:"
mkfifo /run/openrc/init.ctl; exec 5<>/run/openrc/init.ctl
code openrc-shutdown -r now; read -r -t 10 -n 6 word <&5; echo "$word"
