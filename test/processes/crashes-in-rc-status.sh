# needs: s6-svscan runsvdir
# rc-status sees the crash of a daemon that s6 or runit keeps, or that an LSB script ran by itself.
cp "$shipped"/init.d/{s6-svscan,runsvdir} /etc/init.d/
printf '#!/bin/sh\nexec sleep 300\n' | file /var/svc.d/under-s6/run; file /etc/sv/under-runit/run </var/svc.d/under-s6/run
script under-s6 <<<'supervisor=s6; depend() { need s6-svscan; }'
script under-runit <<<'supervisor=runit; depend() { need runsvdir; }'
lsb() { { printf '#!/bin/sh\n### BEGIN INIT INFO\n# Provides: %s\n### END INIT INFO\n' "$1"; cat; } | file "/etc/init.d/$1"; }
lsb direct <<'END'
case $1 in
start) nohup /t/napd 300 >/dev/null 2>&1 & echo $! >/run/direct.pid ;;
stop) kill "$(cat /run/direct.pid)" ;;
status) ps -o stat= -p "$(cat /run/direct.pid)" | grep -qv Z || exit 3 ;;
esac
END
cp /bin/sleep /t/job
lsb one-shot <<<'[ "$1" != start ] || /t/job 300 >/dev/null 2>&1 &'
enable default under-s6 under-runit direct one-shot; echo rc_parallel=YES >/etc/rc.conf
code openrc default; show rc-status --crashed
s6-svc -wD -d /run/openrc/s6-scan/under-s6; quietly sv stop /run/openrc/sv/under-runit
kill -9 "$(live napd)" "$(live job)"; eventually '! live napd | grep .'
rc-status --crashed | sort
code openrc default; eventually 'live napd | grep .'; show rc-status --crashed

echo '# the script is run without us'
/etc/init.d/direct stop; eventually '! live napd | grep .'; /etc/init.d/direct start; eventually 'live napd | grep .'
show rc-status --crashed; code openrc default; running napd; code rc-service direct stop; running napd
