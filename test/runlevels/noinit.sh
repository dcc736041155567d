# No runlevel starts what `noinit=` names, not even for a service that needs it. A command still does.
echo 'quiet noinit=display,nothing,sound noinit=bus' >/t/cmdline
mount --bind /t/cmdline /proc/cmdline
traced display; traced sound; traced bus; traced app 'need bus'
enable boot sound; enable default display app
quietly openrc boot
show openrc --dry-run default
code openrc default; trace; states display sound bus app
code rc-service display start; trace
