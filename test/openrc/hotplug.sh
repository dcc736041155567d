# The first pattern of rc_hotplug that matches decides, and a hotplugged service outlives the runlevel.
traced net.wlan; traced net.eth; traced usb
plug() { IN_HOTPLUG=1 rc-service "$@"; }
quietly openrc default
code plug usb start; trace
echo 'rc_hotplug="net.wlan !net.*"' >/etc/rc.conf
code plug net.wlan start; code plug net.eth start; code plug usb start; trace
code rc-service net.eth start; trace
code openrc empty; trace; states net.wlan net.eth usb
code rc-service usb stop; ls /run/openrc/hotplugged
