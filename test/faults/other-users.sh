# needs: setpriv flock python3
# An ordinary user can read states, and can do nothing else.
nobody() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }
secret=hunter$((1 + 1))
for name in plain supervised unit; do (umask 077; echo "export PASSWORD=$secret" >/etc/conf.d/$name); done
# Saved on Windows, it is not sourced from its file.
printf 'export PASSWORD=%s\r\n' $secret >/etc/conf.d/supervised
script plain <<'END'
command=/t/napd command_args=1000 command_background=yes pidfile=/run/plain.pid
start_pre() { echo "it is $PASSWORD"; service_export PASSWORD; }
END
script supervised <<<'command=/t/napd command_args=1000 supervisor=supervise-daemon healthcheck_timer=1000'
unit unit <<END
supervise: yes
env: { TOKEN: $secret }
program: echo "\$TOKEN \$PASSWORD"; exec /t/napd 1000
END
unit broken <<<"env: [$secret, {"
chmod 700 /etc/init.d/{unit,broken}
script slow <<<'start() { : >/t/began; until [ -e /t/go ]; do sleep 0.05; done; }'
enable default plain supervised unit broken slow
printf 'rc_parallel=YES\nrc_logger=YES\n' >/etc/rc.conf
(umask 0; quietly openrc default) &
eventually '[ -e /t/began ] && [ "$(live napd | wc -l)" = 3 ] && unitrc logs unit | grep $secret && rc-service unit status && rc-service supervised status && rc-service plain status'

echo '# reading'
code nobody rc-service plain status
code nobody rc-service slow status
nobody rc-status default | grep -c started

echo '# changing'
for words in 'rc-service plain stop' 'rc-service plain zap' 'openrc empty' 'rc-update del plain default' \
  'unitrc mask plain' 'unitrc reexec' 'supervise-daemon supervised --signal KILL' \
  'env RC_SVCNAME=plain /lib/rc/bin/mark_service_stopped' 'start-stop-daemon --stop --pidfile /run/plain.pid'; do
  # shellcheck disable=SC2086
  verdict nobody $words
done
running napd
ours=(/run/openrc /run/unitscript /var/log/unitrc /var/cache/rc /var/log/rc.log)
writable() { echo "writable: $(nobody find "${ours[@]}" ! -type l -writable 2>/dev/null)"; }
writable

echo '# sockets'
for socket in $(find /run/openrc -type s | sort -r); do
  nobody python3 -c 'import socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1])' "$socket" 2>&1 | grep -o 'Permission denied'
done

echo '# secrets'
echo "files: $(nobody grep -rlsD skip $secret "${ours[@]}" /tmp/unitrc* /t)"
echo "processes: $(echo $secret | nobody grep -lsf - /proc/[0-9]*/{cmdline,environ})"
for words in 'unitrc logs unit' 'unitrc logs plain' 'unitrc status unit' 'unitrc status broken' 'rc-status --json' 'unitrc lint'; do
  # shellcheck disable=SC2086
  nobody $words 2>&1 | grep $secret
done
touch /t/go; wait
echo "afterwards: $(nobody grep -rlsD skip $secret "${ours[@]}")"
writable

echo '# locks on all that can be opened'
nobody find "${ours[@]}" \( -type f -o -type d \) -readable 2>/dev/null | nobody python3 -c '
import fcntl, os, sys, time
for path in sys.stdin.read().splitlines():
    fd = os.open(path, os.O_RDONLY)
    fcntl.flock(fd, fcntl.LOCK_EX)
    fcntl.lockf(fd, fcntl.LOCK_SH)
open("/t/locked", "w")
time.sleep(1000)' >/dev/null &
eventually '[ -e /t/locked ]'
code timeout 60 rc-service supervised restart
code timeout 60 openrc empty; running napd
