# Our commands say when another package has replaced files of ours, and an install puts them back.
for path in /sbin/openrc /lib/rc/bin/mountinfo; do rm $path; echo 'echo theirs' | file $path; done
show rc-status --runlevel
mentions /sbin/openrc unitrc status
code unitrc install
show rc-status --runlevel
sh /lib/rc/bin/.mountinfo.before-unitrc
