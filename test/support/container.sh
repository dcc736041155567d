# shellcheck shell=bash
# For the scenarios that run openrc-init as a container's PID 1.

# boot [ARGUMENT...]: with no right to mount or reboot, unless $dropped says otherwise. Its output is in /t/console.
boot() {
  timeout -s KILL 100 unshare --pid --fork --kill-child --mount-proc \
    setpriv --bounding-set "${dropped:--sys_boot,-sys_admin}" openrc-init "$@" >/t/console 2>&1 </dev/null &
  container=$!
  eventually 'init=$(pgrep -P "$(pgrep -P $container)")'
}

# inside COMMAND...: as `docker exec` does.
inside() { nsenter --target "$init" --pid --mount "$@"; }

init_node() { pgrep -P "$init" -f 'main.js openrc-init'; }

# booted [RUNLEVEL]: waits until init has nothing left to do.
booted() { eventually "grep -qx ${1:-default} /run/openrc/softlevel && grep -qF '\"steps\":[]' /run/openrc/private/init.json"; }

# ended: waits for the container, and gives its exit status.
ended() {
  wait $container
  echo "exit $?"
  rm -f /run/openrc/private/init.json
}

# gate NAME ACTION: a service whose start or stop lasts while /t/hold-NAME exists.
gate() {
  touch "/t/hold-$1"
  script "$1" <<END
depend() { ${3:-:}; }
$2() { echo "$2-$1" >>/t/trace; while [ -e /t/hold-$1 ]; do sleep 0.05; done; }
END
}
