# A service whose processes together pass `max memory` is restarted gently, with no cgroup, and its history says why.
# needs: perl
mkdir /t/p; cd /t/p || exit
file /t/leaky <<'END'
#!/bin/sh
trap 'echo term >>/t/trace; exit' TERM
echo launched >>/t/trace
mkdir /t/once 2>/dev/null && perl -e '$kept = "x" x $ARGV[0]; sleep 300' 100000000 &
while :; do sleep 0.1; done
END
echo 'services: { app: { command: /t/leaky, max memory: 50M } }' >unitrc.yaml
verdict unitrc up -d
eventually '[ "$(grep -c launched /t/trace)" = 2 ]'; trace; running perl
mentions memory unitrc history app
