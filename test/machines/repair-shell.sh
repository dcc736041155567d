# Under an init that is not ours, a boot that a script aborts gets a shell, and goes on once that is left.
printf '#!/bin/sh\necho shell >>/t/trace; [ -e /t/hopeless ] || touch /t/repaired\n' | file /t/shell
echo rc_rescue_shell=/t/shell >/etc/rc.conf
script check <<'END'
start() { [ -e /t/repaired ] || { rc-abort; return 1; }; }
END
traced mounts 'after check'; enable boot check mounts
quietly openrc sysinit
code openrc boot; trace

# With nobody at the shell, the boot does not loop for ever.
quietly rc-service check zap; rm /t/repaired; touch /t/hopeless
code openrc boot; trace
touch /t/repaired

# A dry run that finds a mistake has nothing to repair.
file /etc/init.d/typo <<<$'#!/usr/bin/env unitscript\ncomand: sleep 1'; enable boot typo
code openrc --dry-run boot; trace
rm /etc/runlevels/boot/typo

# On a machine that is up, the command just fails.
quietly openrc default; quietly rc-service check zap; rm /t/repaired
code openrc boot; trace
