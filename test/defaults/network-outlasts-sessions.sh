# At a shutdown with the stock services, a login's process is ended while the machine still has its address, or ssh clients hang.
cp "$shipped"/init.d/{network,killprocs} /etc/init.d/; echo 'rc_sys=""' >/etc/rc.conf
ip link add eth9 type veth peer name eth8; echo 'ip_eth9=192.0.2.10/24; interfaces=eth9' >/etc/conf.d/network
enable boot network; enable shutdown killprocs; quietly openrc boot; quietly openrc default
file /t/session <<'END'
#!/bin/bash
trap 'ip address show eth9 | grep -q 192.0.2.10 && echo reachable >>/t/trace || echo cut-off >>/t/trace; exit' TERM HUP
touch /t/up; while :; do sleep 100 & wait; done
END
quietly setsid -f /t/session; eventually 'test -e /t/up'; quietly openrc shutdown; trace
