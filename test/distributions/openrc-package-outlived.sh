# An upgrade, a removal and a purge of Debian's openrc leave the installation, the boot's files and the init that needs it.
cp -a /lib/rc/ /t/rc
quietly /t/rc/bin/unitrc uninstall --force
echo '#!/bin/sh' | file /sbin/start-stop-daemon
# An empty database keeps dpkg quick.
rm -rf /var/lib/dpkg /etc/rc.conf; mkdir -p /var/lib/dpkg/{info,updates}; : >/var/lib/dpkg/status
package() { # NAME FIELD...
  mkdir -p "/t/$1/DEBIAN"
  printf '%s\n' "Package: $1" 'Version: 1' 'Architecture: all' 'Maintainer: none' "${@:2}" 'Description: a stand-in' >"/t/$1/DEBIAN/control"
  quietly dpkg-deb -Znone -b "/t/$1" "/t/$1.deb"
}
for path in sbin/openrc lib/rc/sh/functions.sh etc/init.d/rcS etc/init.d/old etc/rc.conf; do echo '# theirs' | file /t/openrc/$path; done
mkdir -p /t/openrc/etc/runlevels/off
printf '#!/bin/sh\n[ "$1" != purge ] || rm -rf /lib/rc /etc/runlevels\n' | file /t/openrc/DEBIAN/postrm
printf '%s\n' /etc/init.d/rcS /etc/rc.conf >/t/openrc/DEBIAN/conffiles
package openrc
package init 'Depends: sysv-rc | openrc'
code dpkg -i /t/openrc.deb /t/init.deb
code /t/rc/bin/unitrc install --force
echo '# mine' >>/etc/rc.conf; chmod 640 /etc/rc.conf
script app <<<'command=/t/napd command_args=300 supervisor=supervise-daemon'
enable default app
code rc-service app start

echo 'An upgrade brings a new postrm and a program that was not diverted, and drops a script'
rm /t/openrc/etc/init.d/old; echo 'echo theirs' | file /t/openrc/sbin/rc-update
package openrc
code dpkg -i /t/openrc.deb
show rc-update show default
verdict test -e /etc/init.d/old

code dpkg --remove openrc
code dpkg --purge openrc
cat /etc/rc.conf /etc/init.d/rcS; stat -c '%a %n' /etc/rc.conf /etc/init.d/rcS; ls -d /etc/runlevels/{off,default/app}
code rc-service app restart; running napd
show dpkg --audit

echo 'An uninstall leaves the package as it came'
code dpkg --force-confold -i /t/openrc.deb
code /t/rc/bin/unitrc uninstall --force
verdict cmp /t/openrc/DEBIAN/postrm /var/lib/dpkg/info/openrc.postrm
sh /sbin/rc-update; dpkg-query -W; find /etc/dpkg /lib/rc/ -name '*unitrc*' -o -name '.*'
