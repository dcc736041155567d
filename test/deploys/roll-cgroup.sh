# Both runs of a roll are in the service's cgroup. The run that goes on has its own limits, and emptying the group spares it.
define() { unit web <<<"{ command: $1, listen: '127.0.0.1:8080', kill mode: cgroup, cgroup: { $2 } }"; }
limit() { echo "pids.max: $(cat /sys/fs/cgroup/{pids/,}openrc.web/pids.max 2>/dev/null)"; }
placed() { echo "$(running napd), in the group: $(grep -c '^0::/openrc.web' "/proc/$(live napd)/cgroup")"; }
define '/t/napd 300' 'pids.max: 50'; quietly rc-service web start; first=$(live napd); limit
define /bin/false 'pids.max: 60'; verdict unitrc restart --rolling web; limit
[ "$(live napd)" = "$first" ] && echo "the same process"
define '/t/napd 301' 'pids.max: 70'; verdict unitrc restart --rolling web; limit; placed
define '/t/napd 302' ''; verdict unitrc restart --rolling web; limit; placed
define /bin/false 'pids.max: 80'; verdict unitrc restart --rolling web; limit; placed
quietly rc-service web stop; running napd; echo "groups left:" /sys/fs/cgroup/{,*/}{openrc.web,unitrc.defaults-*}/cgroup.proc[s] | grep -oE 'groups left:|\S*procs'
