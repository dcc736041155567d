# A container whose runlevels cannot run says why and fails. One of an ordinary user runs from RC_ROOT.
# needs: script
. "${BASH_SOURCE%/*}/../support/container.sh"
traced base; enable sysinit base
script quitter <<'END'
start() { rc-abort; }
END
enable boot quitter
boot; ended; grep -o 'cannot enter.*' /t/console; trace

as_nobody() { timeout -s KILL 60 unshare --pid --fork --kill-child --mount-proc setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }
show as_nobody openrc-init
file /t/project/init.d/job <<'END'
#!/usr/bin/env unitscript
program: id -u; /sbin/openrc-shutdown -p now; exec sleep 99
END
mkdir -p /t/project/runlevels/default; ln -s ../../init.d/job /t/project/runlevels/default/; chown -R 65534 /t/project
RC_ROOT=/t/project as_nobody openrc-init 2>&1 | grep '^job | [0-9]'; echo "exit ${PIPESTATUS[0]}"

echo "with no Node, and a terminal:"
mv /lib/rc/node /lib/rc/away; mkfifo /t/keys
"$(type -P script)" -qfec 'unshare --pid --fork --kill-child --mount-proc openrc-init' /t/console >/dev/null <>/t/keys &
container=$!
eventually 'grep "rescue shell" /t/console'; grep -m1 -o 'cannot run.*directory' /t/console | sed 's# /usr/# /#'
rm /etc/runlevels/boot/quitter
echo "mv /lib/rc/away /lib/rc/node; exit" >/t/keys
booted; kill -TERM "$(pgrep -x openrc-init)"; ended
