# In a system container, what needs localmount or netmount starts only once fstab's file systems are mounted.
cp "$shipped"/init.d/{localmount,netmount,fsck} /etc/init.d/
script app <<'END'
depend() { need localmount netmount; }
start() { echo "$RC_SYS:$(mountinfo -n '^(near|far)$' | sort | xargs | tr ' ' ,)" >>/t/trace; }
END
mkdir /t/near /t/far /t/hosts; mount -t tmpfs hosts /t/hosts
run() { echo "rc_sys=$1" >/etc/rc.conf; quietly openrc default; states app; trace; quietly openrc shutdown; }
enable default app
printf '%s\n' 'near /t/near tmpfs defaults' 'far /t/far tmpfs _netdev' 'none /t/near/no nonsense nofail' >/etc/fstab
run docker
run lxc; echo "still mounted: $(/lib/rc/bin/mountinfo -n '^(near|far|hosts)$')"
echo "A mount is refused:"
for options in defaults _netdev; do echo "none /t/near nonsense $options" >/etc/fstab; run lxc; done
echo "No fstab:"
rm /etc/fstab; run lxc
