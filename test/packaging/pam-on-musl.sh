# shellcheck shell=sh
# Runs in a root with musl's loader and stand-in-pam.c. A user's service gets the variable and the limit of the session.
mount -t proc proc /proc
mount -t tmpfs run /run
printf '%s\n' root:x:0:0::/:/bin/sh alice:x:1000:1000::/home/alice:/bin/sh >/etc/passwd
printf '%s\n' root:x:0: alice:x:1000: >/etc/group
chmod 755 /
rc=/home/alice/.config/rc
mkdir -p /etc/pam.d $rc/init.d $rc/runlevels/boot $rc/runlevels/default
: >/etc/pam.d/openrc-user
: >/trace
cat >$rc/init.d/note <<'END'
#!/opt/unitrc/bin/openrc-run
start() { echo "$FROM_PAM, $(ulimit -n) files" >>/trace; }
END
chmod 755 $rc/init.d/note
echo 'rc_env_allow=FROM_PAM' >$rc/rc.conf
ln -s $rc/init.d/note $rc/runlevels/boot/
chown -R alice /home/alice /trace

mkfifo /run/ready
/opt/unitrc/bin/openrc-user alice 3>/run/ready >&2 &
read -r _ </run/ready
kill $!
wait $!
cat /trace
