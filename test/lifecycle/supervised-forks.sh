# A supervised program that forks and exits is followed, or else ended, with cgroups and without.
cp /bin/sleep /t/helper
printf '#!/bin/sh\nsetsid -f /t/helper 300\nenv -i setsid /t/napd 300 &\n' | file /t/forks
printf '#!/bin/sh\nsetsid /t/napd 300 &\nsleep 0.6\n' | file /t/lingers
printf '#!/bin/sh\nsetsid -f /t/napd 300\nexit 1\n' | file /t/fails
printf '#!/bin/sh\nsetsid -f /t/helper 300\n/t/napd 300\nsleep 1.2\n' | file /t/runs
for name in forks lingers fails runs; do script $name <<<"supervisor=supervise-daemon command=/t/$name respawn_max=2"; done
followed() { eventually "live napd | grep -vx '${1-}' | grep -x \$(cat /run/openrc/options/forks/child_pid)"; }
for mode in unified none; do
  echo "# cgroups: $mode"; echo "rc_cgroup_mode=$mode" >/etc/rc.conf
  quietly rc-service forks start; followed; first=$(live napd); kill -9 "$first"; followed "$first"
  echo "respawned: $(running napd), $(running helper)"
  quietly rc-service forks stop; echo "stopped: $(running napd), $(running helper)"
  quietly rc-service lingers start; eventually 'live napd | grep .'; quietly rc-service lingers stop
  echo "stopped before it exits: $(running napd)"
  quietly rc-service fails start; eventually '[ -L /run/openrc/failed/fails ]'; echo "failed: $(running napd)"
  quietly rc-service runs start; eventually 'live napd | grep .'; first=$(live napd); kill -9 "$first"
  eventually "live napd | grep -vx $first"; echo "crashed behind a wrapper: $(running napd), $(running helper)"
  quietly rc-service runs stop; live helper | xargs -r kill; eventually '! live helper | grep .'
done
