# A device that goes again before the boot ends is not started, and one that comes during the shutdown mounts nothing.
echo 'rc_hotplug="*"' >/etc/rc.conf
traced disks; traced nic 'need disks'; traced stick; traced unwanted
plug() { IN_HOTPLUG=1 "/etc/init.d/$1" "$2"; }
enable boot disks
printf sysinit >/run/openrc/softlevel; quietly openrc
show plug nic start
quietly plug stick start; quietly plug stick stop
quietly plug unwanted start; quietly rc-service unwanted stop
quietly openrc boot; trace
quietly openrc default; trace
quietly openrc shutdown; trace
show plug nic start; trace
