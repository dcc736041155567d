# single and reboot spare the same services, in a dry run and in parallel too, and the order holds across a spared one.
printf 'rc_nostop=pinned\nrc_parallel=YES\n' >/etc/rc.conf
traced bus; traced wifi 'need bus; keyword -shutdown'; traced pinned 'need bus'; traced share 'need wifi'
enable default pinned share
for level in single reboot; do
  quietly openrc default; : >/t/trace
  show openrc --dry-run $level
  code openrc $level; trace; states bus wifi pinned
  quietly rc-service bus start
done
