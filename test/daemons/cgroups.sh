cp /bin/sleep /t/session
groups=/sys/fs/cgroup
script nap <<'END'
supervisor=supervise-daemon command=/bin/sh command_args="-c 'setsid /t/session 300 & exec /t/napd 300'"
END
both() { eventually "live napd | grep -vx '${1-}' && [ \$(live session | wc -l) = $2 ]"; }
respawn() { local old; old=$(live napd); kill -9 "$old"; both "$old" "$1"; }

echo '# a bad setting fails the start, and what left the process group lives on'
for setting in 'no.such 1' 'cgroup.max.descendants x' 'cgroup.nothing 1' cgroup.max.depth; do
  echo "rc_cgroup_settings='$setting'" >/etc/conf.d/nap
  show rc-service nap start; running napd
done
printf 'rc_cgroup_settings="\n cgroup.max.depth 3\n# a comment\n"\n' >/etc/conf.d/nap
code rc-service nap start; both '' 1
cat $groups/openrc.nap/cgroup.max.depth; respawn 2; grep ^0:: "/proc/$(live napd)/cgroup"
code rc-service nap cgroup_cleanup; code rc-service nap stop; running session
mkdir -p $groups/openrc.nap/a/b; live session | head -n 1 >$groups/openrc.nap/a/b/cgroup.procs
code rc-service nap cgroup_cleanup; running session; ls -d $groups/openrc.*

echo '# unless rc_cgroup_cleanup is set, which spares what the script started until the stop'
cp /bin/sleep /t/sidecar
printf 'rc_cgroup_cleanup=YES\nstart_post() { setsid /t/sidecar 300 </dev/null >/dev/null 2>&1 & }\n' >/etc/conf.d/nap
code rc-service nap start; both '' 1; first=$(live session); respawn 1; live session | grep -x "$first"; running sidecar
code rc-service nap stop; running session; running sidecar; ls -d $groups/openrc.*

echo '# a start that leaves no process leaves no group'
script once <<<'start() { grep ^0:: /proc/self/cgroup >/t/group; }'
script forks <<<$'rc_cgroup_cleanup=YES\nstart() { /t/sidecar 300 </dev/null >/dev/null 2>&1 & }'
code rc-service once start; code rc-service forks start; cat /t/group; ls -d $groups/openrc.*
code rc-service once stop; code rc-service forks stop; running sidecar

echo "# a daemon that one of the script's own commands launches has the limits too"
script extra <<'END'
rc_cgroup_settings='cgroup.max.depth 3' extra_started_commands='plain watched'
start() { :; }
stop() { start-stop-daemon --stop --exec /t/sidecar; }
plain() { start-stop-daemon --start --background --exec /t/sidecar -- 300; }
watched() { supervise-daemon extra --start /t/sidecar -- 300; }
END
for command in plain watched; do
  rc-service -q extra start; code rc-service extra $command; eventually '[ -n "$(live sidecar)" ]'
  cat "$groups$(sed -n 's/^0:://p' "/proc/$(live sidecar)/cgroup")/cgroup.max.depth"
  rc-service -q extra stop; running sidecar
done

echo '# the settings of a runlevel count'
script levelled <<<'start() { cat /sys/fs/cgroup/openrc.levelled/cgroup.max.depth; }'
echo 'rc_cgroup_settings="cgroup.max.depth 4"' >"/etc/conf.d/levelled.$(rc-status -r)"
rc-service levelled start

echo '# read-only, and absent'
echo 'rc_cgroup_cleanup=YES rc_cgroup_settings="pids.max 5"' >/etc/conf.d/nap
sed -i 's/setsid //' /etc/init.d/nap
for change in 'mount -o remount,bind,ro' 'umount -l'; do
  $change $groups
  show rc-service nap start; both '' 1; respawn 1; unitrc status nap | grep -o 'Warning.*'
  show rc-service nap stop; running session
done

echo '# a full disk'
mkdir -p /var/log/unitrc; mount -t tmpfs -o size=64k tmpfs /var/log/unitrc; cat /dev/zero >/var/log/unitrc/filler
unit talk <<<$'supervise: yes\nprogram: seq 100000; exec /t/napd 300'
code rc-service talk start; both '' 0; respawn 0; eventually 'unitrc logs talk | grep -w 100000'; code rc-service talk stop
mkdir /t/project; mount -t tmpfs -o size=2m tmpfs /t/project; mkdir /t/project/init.d; cp /etc/init.d/talk /t/project/init.d/
export RC_ROOT=/t/project
code rc-service talk start; both '' 0; cat /dev/zero >/t/project/filler; respawn 0; respawn 0
rm /t/project/filler; code rc-service talk stop; running napd
