# Root sees the services that a container's user runs from a folder of root's, and starts none of them twice.
# needs: unshare nsenter setpriv
mkdir /app
echo 'services: { web: { command: /t/napd 300 } }' >/app/unitrc.yaml
export RC_ROOT=/app
unshare --pid --fork --kill-child --mount-proc setpriv --reuid 1000 --regid 1000 --clear-groups openrc-init >/t/out 2>&1 </dev/null &
container=$!
eventually 'ls /var/tmp/unitrc-projects-1000/*/started/web'
init=$(pgrep -P $container)
inside() { nsenter -t "$init" -m -p "$@"; }
code inside rc-service web status
mentions 'run this as that user' inside unitrc restart web
running napd
kill "$init"; wait $container; running napd
