# Stacked and dynamic runlevels in rc-status, as text and as ini.
traced lib; traced app 'need lib'; traced office; traced manual; traced usb
enable default app; enable work office
echo 'rc_hotplug="usb"' >/etc/rc.conf
quietly rc-update --stack add default work; quietly openrc work
quietly rc-service manual start; quietly env IN_HOTPLUG=1 rc-service usb start
show rc-status
show rc-status work
show rc-status empty default
show rc-status --format ini
rc-status --all --format ini | grep -F '[' | sort
