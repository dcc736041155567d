# Over a machine that has a start-stop-daemon and a service of its own.
/usr/bin/unitrc install --destdir /t/package >/dev/null
package=/t/package/usr/bin/unitrc
quietly $package uninstall; rm -rf /lib/rc /etc/rc.conf /etc/runlevels /run/openrc
mkdir -p /etc/init.d
for name in service start-stop-daemon; do rm -f /sbin/$name; echo "echo their $name" | file /sbin/$name; done
listing() { find /etc /bin/ /sbin/ /usr/bin /usr/share/man -maxdepth 2 | sort; }
listing >/t/before

mentions /sbin/service,/sbin/start-stop-daemon,--force $package install; listing | diff /t/before -
code env -i $package install --force
script app <<'END'
command=/t/napd command_args=300 command_background=yes pidfile=/run/app.pid
END
code env -i /sbin/service app start; code env -i /etc/init.d/app status; code env -i /bin/rc-status

echo '# mine' | tee -a /etc/rc.conf >>/etc/init.d/hostname; quietly rc-update del network boot
show unitrc install; tail -qn 1 /etc/rc.conf /etc/init.d/hostname; ls /etc/runlevels/boot/network 2>/dev/null
states app
show unitrc uninstall
code service app stop; running napd
show unitrc uninstall
hash -r; service; start-stop-daemon; listing | diff /t/before - | grep '^[<>]'; ls /lib/rc 2>/dev/null
