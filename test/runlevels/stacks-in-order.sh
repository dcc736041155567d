# Nested stacks start from the deepest, in parallel too. Only a need or a want brings a service forward.
echo rc_parallel=YES >/etc/rc.conf
script slow <<'END'
depend() { use top; after middle; }
start() { sleep 0.3; echo +slow >>/t/trace; }
END
traced middle 'before slow; want early'; traced early; traced top
enable default slow; enable office middle; enable kiosk early top
ln -s ../default /etc/runlevels/office/default; ln -s ../office /etc/runlevels/kiosk/office
show openrc --dry-run kiosk
quietly openrc kiosk; trace
