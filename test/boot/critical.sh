# Each kind of final failure of a critical service ends the container, in order. Nothing else does.
. "${BASH_SOURCE%/*}/../support/container.sh"
why() { ended; grep -o 'app is critical.*)' /t/console; trace; }
traced base; traced other; touch /t/fail-start-other
echo rc_critical=YES >/etc/conf.d/app
enable default app other
script app <<'END'
command=/t/napd command_args=999 command_background=yes pidfile=/run/app.pid
depend() { need base; }
END
boot; booted; trace_sorted
code inside rc-service app restart
code inside rc-service app stop
code inside rc-service app start
kill "$(live napd)"; why

rm /etc/runlevels/default/other /etc/conf.d/app
unit app <<'END'
critical: yes
need: base
supervise: yes
respawn max: 1
respawn period: 100
program: exec /t/napd 999
END
boot; booted; eventually 'live napd | grep .'
first=$(live napd); kill "$first"; eventually '[[ $(live napd) && $(live napd) != "$first" ]]'
code inside rc-service app status
kill "$(live napd)"; why

touch /t/fail-start-base
boot; why

echo "an earlier run's failure does not count:"
rm /t/fail-start-base
boot; booted; kill -TERM "$init"; ended
