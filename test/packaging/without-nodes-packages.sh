# Runs in debian-node.ts's system, and prints what the installation still does once Node's packages are purged.
node /opt/unitrc/dist/js/bin/unitrc.js install --force >&2
rm -r /opt/unitrc
dpkg-query -W -f '${Package}\n' | grep -E '^(node|libnode|libuv)' | xargs dpkg --purge >&2
test ! -e /usr/share/nodejs
# This one has only the copies to go by.
unitrc install --force >&2

echo 'rc_env_allow="*"' >/etc/rc.conf
cat >/etc/init.d/app <<'END'
#!/sbin/openrc-run
supervisor=supervise-daemon command=/bin/sleep command_args=300
END
chmod +x /etc/init.d/app
# To import this, Node needs one of the files that are gone.
mkdir -p /etc/rc.plugins
cat >/etc/rc.plugins/tell.cjs <<'END'
exports.hook = ({ name }) => require('fs').writeFileSync('/heard', `a plugin has heard of ${name}\n`);
END

LD_PRELOAD=libm.so.6 rc-service app start >&2
cat /heard
tr '\0' '\n' <"/proc/$(cat /run/openrc/options/app/child_pid)/environ" | grep ^LD_
unitrc reexec >&2
rc-service -q app status && echo app is running
