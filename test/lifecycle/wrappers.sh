# What a wrapper detaches is its daemon if it then exits or only waits. If it runs a program, that is the daemon.
cp /bin/sleep /t/helper
printf '#!/bin/sh\nsetsid /t/napd 300 &\nsleep 0.3\n' | file /t/exits
printf '#!/bin/sh\nsetsid /t/napd 300 &\nuntil [ -e /t/go ]; do sleep 0.1; done\n' | file /t/waits
printf '#!/bin/sh\nsetsid -f /t/helper 300\n/t/napd 300\necho over\n' | file /t/runs
for name in exits waits runs; do script $name <<<"command=/t/$name command_background=yes pidfile=/run/$name.pid"; done
for mode in unified none; do
  echo "# cgroups: $mode"; echo "rc_cgroup_mode=$mode" >/etc/rc.conf
  for name in exits waits; do
    rm -f /t/go; quietly rc-service $name start; touch /t/go; eventually "! live $name | grep ."
    states $name; quietly rc-service $name stop; running napd
  done
  quietly rc-service runs start; kill -9 "$(live napd)"; eventually '! live runs | grep .'; states runs
  quietly rc-service runs start; running helper; running napd
  kill -9 "$(live napd)"; eventually '! live runs | grep .'; quietly rc-service runs stop; running helper
done
