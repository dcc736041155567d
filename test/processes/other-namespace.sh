# A command in a PID or time namespace of its own reads the states, and does not take them for an earlier boot's.
script plain <<<'command=/t/napd; command_args=300; command_background=yes; pidfile=/run/plain.pid'
script kept <<<'supervisor=supervise-daemon; command=/t/napd; command_args=301'
traced once
quietly rc-service plain start
quietly rc-service kept start
pids() { unshare --pid --fork --mount-proc "$@"; }
clock() { unshare --time --fork --boottime 1000 "$@"; }

for inside in pids clock; do
  show $inside rc-status --manual --format ini
  code $inside rc-update add once default
  show $inside rc-service once start
  states plain kept once
  quietly rc-update del once default
done

echo "with no supervisor, the machine's own run folder is known by its mark"
quietly rc-service kept stop
eventually '[ ! -e /run/openrc/supervisor ] && flock -n /run/openrc/private/supervisor.lock true'
printf ' %s' "$(stat -c '%d:%i:%.9W' /run/openrc | sed 's/\.//; s/:0*$/:0/')" >>/run/openrc/boot
code pids rc-service once start
states plain once

echo "a copy of it is an image's"
cp -a /run/openrc /run/copy && mv /run/openrc /run/original && mv /run/copy /run/openrc
code pids rc-service once start
