# Both runs of a roll are in the service's cgroup. The run that goes on has its own limits, and emptying the group spares it.
cp /bin/sleep /t/stray
printf '#!/bin/sh\nsetsid -f /t/stray 300\nexec /t/napd 300\n' | file /t/web
roll() {
  unit web <<<"{ command: $1, listen: '127.0.0.1:8080', kill mode: cgroup, cgroup: { $2 } }"
  verdict unitrc restart --rolling web; eventually 'live stray | grep .'
  echo "depth $(cat /sys/fs/cgroup/openrc.web/cgroup.max.depth), $(running napd), $(running stray)"
  grep ^0:: "/proc/$(live napd)/cgroup"
}
roll /t/web 'cgroup.max.depth: 5'; first=$(live napd; live stray)
roll /bin/false 'cgroup.max.depth: 6'; [ "$(live napd; live stray)" = "$first" ] && echo "the same processes"
roll /t/web 'cgroup.max.depth: 7'
roll /t/web ''
roll /bin/false 'cgroup.max.depth: 8'
quietly rc-service web stop; running napd; running stray
ls /sys/fs/cgroup | grep -E 'openrc|defaults' || echo "no group is left"
