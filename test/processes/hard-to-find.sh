# needs: perl
# Daemons that cannot be told by a pidfile or by their looks, with cgroups and without. A stranger looks the same.
file /t/renames <<'END'
#!/usr/bin/perl
use POSIX;
exit if fork; setsid; exit if fork;
open STDOUT, '>/dev/null'; open STDERR, '>/dev/null';
$0 = 'renamed';
sleep 300;
END
printf '#!/bin/sh\nenv -i setsid /t/napd 300 >/dev/null 2>&1 &\n' | file /t/detaches
printf '#!/bin/sh\n(/t/napd 300; :) >/dev/null 2>&1 &\n' | file /t/wraps
printf '#!/bin/sh\n(until [ -e /t/go ]; do sleep 0.05; done; setsid /t/napd 300 &) >/dev/null 2>&1 &\n' | file /t/dawdles
printf '#!/bin/sh\nsetsid /t/napd 300 &\n' | file /t/also-forks
printf '#!/bin/sh\n/t/napd 300; :\n' | file /t/waits
script renamed <<<'command=/t/renames'
script wrong-pidfile <<<'command=/t/detaches pidfile=/run/never.pid'
script wrapped <<<'command=/t/wraps'
script late <<<'command=/t/dawdles'
script twice-detached <<<'command=/t/also-forks command_background=yes pidfile=/run/twice.pid'
script behind-shell <<<'command=/t/waits command_background=yes pidfile=/run/shell.pid'
script direct <<<'command=/t/napd pidfile=/run/never.pid; start() { /t/napd 300 >/dev/null 2>&1 & }'
unit no-pidfile <<<$'start check: exit\nmanage pidfile: no\nprogram: setsid /t/napd 300 >/dev/null 2>&1 &'

/t/napd 300 &
stranger=$!
daemons() { { live napd; live renamed; } | grep -vx $stranger; }
up() { touch /t/go; eventually '[ -n "$(daemons)" ] && ! live dawdles | grep .'; }
for mode in unified none; do
  echo "# cgroups: $mode"; echo "rc_cgroup_mode=$mode" >/etc/rc.conf
  for name in renamed wrong-pidfile wrapped late twice-detached behind-shell direct no-pidfile; do
    rm -f /t/go; quietly rc-service $name start; up
    quietly rc-service $name start
    echo -n "$(states $name), $(daemons | wc -l) running, "
    quietly rc-service $name stop; echo "stop $? leaves $(daemons | wc -l)"
  done
done
quietly rc-service renamed start; up; kill -9 "$(daemons)"; eventually '[ -z "$(daemons)" ]'; states renamed
quietly rc-service renamed start; up; running renamed
echo "the stranger: $(live napd | grep -cx $stranger)"
