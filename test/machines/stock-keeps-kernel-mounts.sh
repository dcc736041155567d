# Our netmount and localmount leave the kernel's file systems and /usr alone, even if mountinfo lists every mount.
quietly unitrc install --destdir /t/image
cp /t/image/etc/init.d/{netmount,localmount,fsck} /etc/init.d/
: >/etc/fstab
quietly rc-service netmount start; quietly rc-service localmount start
cat >/etc/rc.conf <<'END'
mountinfo() { printf '%s\n' /home /run/media/stick /run/initramfs/live /run /dev/pts /dev /sys/fs/cgroup /sys /proc /usr /; }
is_net_fs() { [ "$1" != /run/media/stick ]; }
umount() { echo "$RC_SVCNAME:$*" >>/t/trace; }
END
quietly openrc shutdown; trace
