# Init's Node process is killed in the boot, when idle and in the shutdown; nothing is lost or done twice.
. "${BASH_SOURCE%/*}/../support/container.sh"
kill_node() {
  eventually 'victim=$(init_node)'; kill -KILL "$victim"
  eventually '[[ $(init_node) && $(init_node) != "$victim" ]]'
}
traced base; traced app 'need base'; traced broken; touch /t/fail-start-broken
gate early start 'after base broken'; gate late stop 'need base; before app'
enable boot base broken early; enable default app late
boot
eventually 'grep start-early /t/trace'; kill_node; rm /t/hold-early
booted; trace
echo "kill_all would signal: $(inside setsid -w /lib/rc/bin/kill_all --dry-run TERM | grep -c 'Would send')"

for _ in 1 2 3 4 5 6 7; do kill_node; done
quietly inside openrc-shutdown --reboot +10
kill_node
code inside openrc-shutdown --reexec
code inside openrc-shutdown --cancel
trace

kill -TERM "$init"
eventually 'grep stop-late /t/trace'; kill_node; rm /t/hold-late
ended; trace

echo "the change of runlevel is killed:"
rm /etc/runlevels/boot/broken; touch /t/hold-early
boot
eventually 'grep start-early /t/trace'
kill -KILL "$(pgrep -P "$(init_node)")"
eventually '[ "$(grep -c start-early /t/trace)" = 2 ]'; rm /t/hold-early
booted; trace
quietly inside openrc-shutdown --reexec; kill -PWR "$init"; ended
