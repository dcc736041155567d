# No start that hangs, and no stop, keeps a container from ending.
. "${BASH_SOURCE%/*}/../support/container.sh"
traced base; gate stuck start 'need base'; traced never 'need stuck'
enable default never
boot; eventually 'grep start-stuck /t/trace'; kill -TERM "$init"; ended; trace

echo "started by someone else:"
rm /etc/runlevels/default/never
boot; booted; quietly inside rc-service stuck start &
eventually 'grep start-stuck /t/trace'; kill -TERM "$init"; ended; trace

echo "a stop, with rc_shutdown_timeout:"
gate slow stop; enable default slow
boot; booted; echo rc_shutdown_timeout=1 >/etc/rc.conf; kill -TERM "$init"; ended
grep -o 'cannot enter.*' /t/console
