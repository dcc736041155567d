# A hotplugged provider comes and goes beside the runlevel's own, and takes no dependent with it.
echo 'rc_hotplug=usb' >/etc/rc.conf
traced cable 'provide net'; traced usb 'provide net'; traced sshd 'need net'
enable default cable sshd; quietly openrc default; trace
quietly env IN_HOTPLUG=1 /etc/init.d/usb start; quietly env IN_HOTPLUG=1 /etc/init.d/usb stop; trace
code rc-service sshd restart; trace
