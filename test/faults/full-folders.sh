# A full run, log or cache folder. What runs can be stopped, and the records are right again once there is room.
mkdir -p /var/log/unitrc /var/cache/rc
for folder in /run/openrc /var/log/unitrc /var/cache/rc; do mount -t tmpfs -o size=2m,mode=755 tmpfs $folder; done
fill() { for folder; do quietly dd if=/dev/zero of="$folder/filler" bs=4k; done; }
script plain <<<'command=/t/napd command_args=1000 command_background=yes pidfile=/run/plain.pid'
script supervised <<<'command=/t/napd command_args=1000 supervisor=supervise-daemon'
unit unit <<<'program: echo chatter; exec /t/napd 1000'
enable default plain supervised unit

echo '# logs and cache'
fill /var/log/unitrc /var/cache/rc
code openrc default; eventually '[ "$(live napd | wc -l)" = 3 ]'; states plain supervised unit

echo '# the run folder, under the supervisor'
fill /run/openrc
old=$(cat /run/openrc/options/supervised/child_pid)
kill -9 "$old"
eventually '[ "$(live napd | grep -cvx "$old")" = 3 ]'
for name in plain supervised unit; do code rc-service $name stop; done
running napd; states plain supervised unit

echo '# a start while it is full'
fill /run/openrc
code rc-service plain start; running napd; states plain
fill /run/openrc
code rc-service plain stop; running napd

echo '# room again'
rm /run/openrc/filler
code openrc default; eventually '[ "$(live napd | wc -l)" = 3 ]'; states plain supervised unit
echo '# full for a while, with one supervisor throughout'
fill /run/openrc
code rc-service plain stop; fill /run/openrc; code rc-service supervised stop
rm /run/openrc/filler
code openrc default; eventually '[ "$(live napd | wc -l)" = 3 ]'
live napd | grep -cx "$(cat /run/openrc/options/supervised/child_pid)"
code openrc empty; running napd
