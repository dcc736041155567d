# needs: python3
# A container's init stops on SIGTERM though many other signals came first while it was busy.
rm -rf /run/openrc; echo 'rc_sys=docker' >/etc/rc.conf
traced app; enable default app
timeout -s KILL 15 unshare --pid --fork --kill-child --mount-proc setpriv --bounding-set -sys_boot,-sys_admin openrc-init >/dev/null 2>&1 &
outer=$!
eventually 'grep +app /t/trace'
init=$(pgrep -P "$(pgrep -P $outer)")
# Its children get no processor for a moment.
busy=$(pgrep -P "$init"); [ -z "$busy" ] || kill -STOP $busy
python3 -c "
import os, signal, time
for _ in range(600): os.kill($init, signal.SIGWINCH); time.sleep(0.001)
for number in 20 * list(range(40, 65)): os.kill($init, number)"
kill -TERM "$init"; eventually "grep 'ShdPnd:.0*\$' /proc/$init/status"
[ -z "$busy" ] || kill -CONT $busy
wait $outer; echo "exit $?"; trace
