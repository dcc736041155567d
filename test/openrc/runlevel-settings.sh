# A service with settings of its own for a runlevel is restarted on the way in and out.
script vpn <<'END'
start() { echo "+vpn:$peer" >>/t/trace; }
stop() { echo "-vpn:$peer" >>/t/trace; }
END
traced steady
echo peer=home >/etc/conf.d/vpn; echo peer=office >/etc/conf.d/vpn.work
enable default vpn steady; enable work vpn steady
code openrc default; trace_sorted
code openrc work; trace
code openrc work; trace
code openrc default; trace
