# shellcheck shell=bash
# Makes what probe.c looks at, in the same way for systemd and for unitrc.
[[ ${THROWAWAY-} == 1 ]] || { echo "this runs only inside ../throwaway" >&2; exit 2; }

/usr/sbin/useradd -u 4000 -U worker
mkdir -p /t/ns /var/{lib,cache,log}/own /boot /srv/a/mounted
mount -t tmpfs tmpfs /srv/a/mounted
mount -t tmpfs tmpfs /dev/shm
for folder in /home /run/user /tmp /var/tmp /dev/shm /usr/lib/modules /srv/{a,a/inner,a/mounted,b,'two words'}; do
  mkdir -p "$folder"
  install -m 777 /dev/null "$folder/mark"
done
chmod -R 777 /srv
chown worker /srv/a/mark
chown daemon /srv/b/mark
ln -s a/inner /srv/link
# systemd would make these in a chroot.
for unit in /t/converted/*; do mkdir -p "/var/jails/${unit##*/}"/{etc,var,root,run,dev,sys,proc}; done

# Both are /dev/null by another name.
mknod -m 666 /dev/extra c 1 3
mknod -m 666 /dev/kmsg c 1 3
# No device has these numbers, and the probe only asks whether it could open them.
mknod -m 666 /dev/driver c 1 300
mknod -m 666 /dev/disk b 4000 1

for kind in ipc mnt net user uts; do ln -s "$(readlink "/proc/self/ns/$kind")" "/t/ns/$kind"; done
