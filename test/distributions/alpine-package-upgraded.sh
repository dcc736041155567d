# Alpine's paths lead to our helpers, and apk's hook puts back what an upgrade of its OpenRC replaced.
rm -rf /var/lib/dpkg; mkdir /etc/apk
theirs='/sbin/openrc /sbin/openrc-run /usr/libexec/rc/bin/checkpath /usr/libexec/rc/sh/functions.sh'
unpack() { for path in $theirs; do rm -f "$path$2"; echo "echo release $1" | file "$path$2"; done; }
unpack 1
unitrc install --force 2>&1 | grep -o '+.*' | grep -x -e +sbin -e +usr/libexec/rc
script app <<'END'
start() { /usr/libexec/rc/bin/checkpath -q -d /run/app; }
END
show sh -c '. /usr/libexec/rc/sh/functions.sh; einfo ours; /usr/libexec/rc/bin/einfo too'

code /etc/apk/commit_hooks.d/unitrc pre-commit
unpack 2
show /etc/apk/commit_hooks.d/unitrc post-commit
show /etc/init.d/app start
verdict test -d /run/app
show /etc/apk/commit_hooks.d/unitrc post-commit

echo 'In a protected folder the new files arrive beside ours, and an uninstall takes those'
unpack 3 .apk-new
code unitrc uninstall --force
for path in $theirs; do sh $path; done
find /etc/apk /usr/libexec/rc ! -type d | sort
