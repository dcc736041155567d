# Another project has a service of the same name, with the same daemon and no pidfile. A stop leaves that one alone.
printf '#!/bin/sh\nexec setsid -f /t/napd 300 >/dev/null 2>&1\n' | file /t/forks
printf '#!/sbin/openrc-run\ncommand=/usr/bin/setsid command_args="-f /t/napd 300 >/dev/null 2>&1" procname=napd\n' | file /t/one/init.d/app
code env RC_ROOT=/t/one rc-service app start; eventually 'live napd | grep .'; first=$(live napd)
RC_ROOT=/t/two RC_SVCNAME=app /t/forks; eventually '[ $(live napd | wc -l) = 2 ]'
code env RC_ROOT=/t/one rc-service app stop; running napd; live napd | grep -cx "$first"
