# needs: s6-svscan runsvdir
cp "$shipped"/init.d/{s6-svscan,runsvdir} /etc/init.d/
cp /bin/sleep /t/deafd; cp /bin/sleep /t/rund
printf '#!/bin/sh\nsleep 0.3; echo ready >>/t/trace; echo >&3; exec /t/napd 300\n' | file /var/svc.d/nap/run
echo 3 >/var/svc.d/nap/notification-fd
script nap <<<'supervisor=s6 s6_svwait_options_start="-U -t 20000"; depend() { need s6-svscan; }'
printf '#!/bin/sh\ntrap "" TERM; exec /t/deafd 300\n' | file /t/deaf/run
script deaf <<<'supervisor=s6 s6_service_path=/t/deaf s6_service_timeout_stop=200; depend() { need s6-svscan; }'
script lost <<<'supervisor=s6; depend() { need s6-svscan; }'
traced client 'need nap'; enable default client deaf
code openrc default; trace; mentions /var/svc.d/lost rc-service lost start
old=$(live napd); kill -9 "$old"; eventually "live napd | grep -vx $old"; states nap
rc-sstat | sed -E "s/ $(live napd) / PID /; s/ [0-9]+/ N/g; s/ +/ /g" | grep -E '^(s6|nap|deaf|Runlevel)'
code rc-service nap restart; eventually 'live napd | grep .'; running napd
s6-svc -wD -d /run/openrc/s6-scan/nap; states nap; code rc-service nap start; eventually 'live napd | grep .'
code rc-service deaf stop; running deafd
echo s6_force_stop=yes >/etc/conf.d/deaf; code rc-service deaf stop; running deafd
code openrc empty; running napd; running s6-svscan; running s6-supervise

printf '#!/bin/sh\nexec /t/rund 300\n' | file /etc/sv/run/run
script run <<<'supervisor=runit; depend() { need runsvdir; }'
code rc-service run start; eventually 'live rund | grep .'
old=$(live rund); kill -9 "$old"; eventually "live rund | grep -vx $old"; states run
code rc-service run restart; eventually 'live rund | grep .'; running rund
quietly sv stop /run/openrc/sv/run; states run; code rc-service run restart; eventually 'live rund | grep .'
code openrc empty; running rund; running runsvdir; eventually '! live runsv | grep .'
