# A device that has gone stays down through changes of runlevel, and its return brings back what needed it.
echo 'rc_hotplug="nic !*"' >/etc/rc.conf
traced nic; traced share 'need nic'; traced other
plug() { IN_HOTPLUG=1 "/etc/init.d/$1" "$2"; }
enable default other; quietly openrc default; trace
code plug nic start; code plug nic start; code plug other stop
enable default share; quietly openrc; trace
code plug nic stop; code plug nic stop; trace
quietly openrc; quietly openrc default; trace; states nic share
code plug nic start; eventually 'rc-service share status'; trace
