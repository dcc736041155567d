# Under openrc-init, reboot, poweroff, halt and shutdown do as they say, whether they are ours, busybox's or sysvinit's.
# needs: busybox python3
. "${BASH_SOURCE%/*}/../support/container.sh"
mkdir /t/bin
for name in reboot poweroff halt shutdown; do ln -s /lib/rc/bin/openrc-shutdown /t/bin/$name; done
PATH=/t/bin:$PATH
traced app; enable default app
# As sysvinit's shutdown asks: RUNLEVEL [VARIABLE]
file /t/bin/initctl <<'END'
#!/usr/bin/env python3
import struct, sys
with open("/run/initctl", "wb") as pipe:
    for variable in sys.argv[2:]: pipe.write(struct.pack("4i368s", 0x03091969, 6, 0, 0, variable.encode()))
    pipe.write(struct.pack("4i368x", 0x03091969, 1, ord(sys.argv[1]), 0))
END
outcome() { ended >/t/status; echo "$1: $(cat /t/status), $(grep -o 'will .* now' /t/console), $(trace)"; }
try() { boot; booted; quietly inside "$@"; outcome "$*"; }

for name in reboot poweroff halt; do try busybox $name; done
try reboot; try halt -p; try shutdown -h now; try shutdown -hH +0
try initctl 6; try initctl 0 INIT_HALT=HALT

echo "What must not take it down:"
boot; booted
kill -USR1 "$init"; kill -USR2 "$init"
rm -f /sbin/halt /sbin/telinit; touch /sbin/halt /sbin/telinit; inside sh -c 'kill -USR1 1'
show inside shutdown -r +5
show inside shutdown -c
show inside shutdown
show inside shutdown -c
show inside shutdown -k now
show inside shutdown -r -h now
show inside reboot 5
show inside reboot -w
show inside setpriv --reuid 65534 reboot -f
code inside env RC_ROOT=/t reboot -f
code inside rc-service app status
kill -TERM "$init"; outcome "SIGTERM from outside"

boot; booted; quietly inside reboot -nf; wait $container 2>/dev/null; echo "reboot -nf: $(trace)"
