# needs: s6-svscan python3
# The two daemons that OpenRC's scripts start from its own folders.
script scanner <<'END'
command=$RC_LIBEXECDIR/sh/s6-svscanboot.sh command_args=$RC_SVCDIR command_background=yes pidfile=/run/scanner.pid
END
printf '#!/bin/sh\necho hello\nexec /t/napd 300\n' | file /run/openrc/s6-scan/app/run
code rc-service scanner start
eventually 'grep -q hello /run/openrc/s6-logs/current'
code rc-service scanner stop
eventually '[ -z "$(live s6-svscan)$(live napd)$(live s6-log)" ]'

script initctl <<'END'
supervisor=supervise-daemon command=$RC_LIBEXECDIR/sbin/sysv-initctl
END
enable default initctl
echo rc_sys=docker >/etc/rc.conf
unshare --pid --fork --mount-proc --kill-child /sbin/openrc-init >/dev/null 2>&1 </dev/null &
init=$!
eventually '[ -p /run/initctl ] && [ -L /run/openrc/started/initctl ]'
python3 -c 'import struct
with open("/run/initctl", "wb") as pipe: pipe.write(bytes(384) + struct.pack("4i368x", 0x03091969, 1, ord("6"), 0))'
wait $init; echo "the container ends with $?"
