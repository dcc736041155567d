# One unitrc.yaml runs in a container whose whole root is read-only, as a user who has no account and owns nothing.
rm -rf /run/openrc; chmod 1777 /run
file /app/unitrc.yaml <<'END'
services:
  db:
    program: echo "db for $WHO in $PWD"; exec /t/napd 300
  web:
    need: db
    program: echo serving; exec /t/napd 300
END
container() {
  env -i PATH="$PATH" WHO=me RC_ROOT=/app timeout -s KILL 60 unshare --pid --fork --kill-child --mount-proc sh -c '
    for folder in / /tmp /var/tmp /dev/shm; do mountpoint -q $folder && mount -o remount,bind,ro $folder; done
    exec setpriv --reuid 4321 --regid 4321 --clear-groups "$@"' - "$@"
}
container openrc-init sh -c 'until unitrc logs | grep -q serving; do sleep 0.05; done; rc-service web status' >/t/console 2>&1
echo "exit $?"; grep -oE 'db for.*|serving|status: .*|Stopping .*|cannot.*' /t/console | sort; ls -A /app
