# An uninstall gives back what dpkg has now: a package's newer file, though it moved into /usr, or none.
quietly unitrc install --destdir /t/package
unitrc=/t/package/usr/bin/unitrc
quietly $unitrc uninstall --force
echo '#!/bin/sh' | file /sbin/start-stop-daemon
package() { # NAME VERSION PATH
  rm -rf /t/pkg; mkdir -p /t/pkg/DEBIAN
  printf '%s\n' "Package: $1" "Version: $2" 'Architecture: all' 'Maintainer: none' 'Description: a stand-in' >/t/pkg/DEBIAN/control
  echo "echo $1 $2" | file "/t/pkg/$3"
  quietly dpkg-deb -b /t/pkg /t/p.deb && code dpkg -i /t/p.deb
}
package upgraded 1 sbin/openrc
package removed 1 lib/rc/bin/mountinfo
$unitrc install --dry-run 2>/dev/null | grep -E '^divert .*(/openrc|mountinfo) '
code $unitrc install --force
package upgraded 2 usr/sbin/openrc
code dpkg -r removed
show rc-status --runlevel
code $unitrc install
show $unitrc uninstall
sh /sbin/openrc
verdict test -e /lib/rc/bin/mountinfo
dpkg-divert --list | grep -c unitrc
