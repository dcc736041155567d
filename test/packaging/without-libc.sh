# Runs in download.test.ts's root, under busybox's shell. The download is in /opt/unitrc, read-only.
printf '%s\n' root:x:0:0::/root:/bin/sh app:x:1000:1000::/tmp:/bin/sh >/etc/passwd
printf '%s\n' root:x:0: app:x:1000: staff:x:2000:app >/etc/group
echo '127.0.0.1 localhost shop.test' >/etc/hosts
# Alpine has this file, and only this line in it.
echo 'hosts: files dns' >/etc/nsswitch.conf

/opt/unitrc/bin/openrc --version >&2 && echo 'it runs before /proc is mounted'
mount -t proc proc /proc

as_app() { (cd /tmp/project && nsenter -S 1000 -G 1000 /opt/unitrc/bin/unitrc "$@" >&2); }
mkdir /tmp/project
printf 'services:\n  nap:\n    command: sleep 301\n' >/tmp/project/unitrc.yaml
chown -R app /tmp/project
as_app up -d
echo "an ordinary user's daemon runs: $(ps -o args | grep -c '^sleep 301')"
as_app down
echo "and stops: $(ps -o args | grep -c '^sleep 301')"

/opt/unitrc/bin/unitrc install --no-stock-services >&2
umount -l /opt/unitrc && rm -r /opt/unitrc

# As Alpine's gcompat has one.
read -r _ loader </lib/rc/current/glibc/replaces
mkdir -p "${loader%/*}"
cp /bin/busybox "$loader"
openrc --version >&2 && echo "a stand-in for glibc's loader is passed over"

mkdir -p /etc/init.d /etc/rc.plugins /srv
echo hello >/srv/index.html
printf '%s\n' 'rc_env_allow="*"' 'env >>/tmp/rc.conf.env' >/etc/rc.conf
echo "exports.hook = () => require('child_process').execSync('env >/tmp/plugin.env');" >/etc/rc.plugins/env.cjs
printf '%s\n' '#!/sbin/openrc-run' 'supervisor=supervise-daemon command_user=app' \
  'command=/bin/sleep command_args=302' >/etc/init.d/app
printf '%s\n' '#!/sbin/unitscript' 'supervise: yes' 'command: httpd -f -p 127.0.0.1:8080 -h /srv' 'ready:' \
  '  http: http://shop.test:8080/' >/etc/init.d/web
printf '%s\n' '#!/sbin/unitscript' 'user: stranger' 'command: sleep 303' >/etc/init.d/lost
chmod +x /etc/init.d/*

daemon() { cat /run/openrc/options/app/child_pid; }
environment() { tr '\0' '\n' <"/proc/$(daemon)/environ"; }
ours() { grep -E '^(LD_|UNITRC_(SAVED|OWN))|node-libraries|glibc' | sort -u | xargs; }

LD_LIBRARY_PATH=/callers/own rc-service app start >&2
echo "the daemon's user and groups: $(awk '/^Uid/ { print $2 } /^Groups/ { print $2, $3 }' "/proc/$(daemon)/status" | xargs)"
echo "the daemon's variables: $(environment | ours)"
echo "rc.conf's variables: $(grep ^LD_ /tmp/rc.conf.env | ours)"
echo "a plugin's child's variables: $(grep ^LD_ /tmp/plugin.env | ours)"
rc-service app restart >&2
echo "with none given:$(environment | ours)$(grep ^LD_ /tmp/plugin.env)"

rc-service web start >&2 && echo "a host's name is looked up"
rc-service lost start 2>&1 | grep -q "user .stranger' not found" && echo 'a missing user is named'

unitrc reexec >&2
first=$(daemon)
kill "$first"
until next=$(daemon 2>/dev/null) && [ "$next" != "$first" ] && [ -e "/proc/$next/cmdline" ]; do sleep 0.1; done
echo 'the daemon is respawned by a new supervisor'

grep -q -x ld.so /proc/[0-9]*/comm && echo 'our processes run on our loader'
/sbin/start-stop-daemon --stop --test --name ld.so >&2
echo "our processes are no service's: $?"
