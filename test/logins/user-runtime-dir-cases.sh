# Every kind of daemon outlives the removal of XDG_RUNTIME_DIR once, and gets its files back at the next login.
useradd -m alice; rc=/home/alice/.config/rc; run=/run/user/$(id -u alice)
login() { mkdir -p /run/user; install -d -o alice -m 700 "$run"; chown -R alice: /home/alice; }
alice() { setpriv --reuid alice --regid alice --init-groups env -i -C /home/alice HOME=/home/alice USER=alice PATH="$PATH" XDG_RUNTIME_DIR="$run" "$@"; }
file $rc/init.d/watched <<<$'#!/usr/bin/env unitscript\nsupervise: yes\nstart pre: touch ${XDG_RUNTIME_DIR}/made\ncommand: /t/napd 301'
file $rc/init.d/plain <<<$'#!/usr/bin/env unitscript\ncommand: /t/napd 302'
file $rc/init.d/confined <<<$'#!/usr/bin/env unitscript\nsandbox: { protect system: yes }\ncommand: /t/napd 303'
file $rc/init.d/scripted <<<$'#!/sbin/openrc-run\ncommand=/t/napd command_args=304 command_background=yes pidfile=$XDG_RUNTIME_DIR/scripted.pid'
file $rc/init.d/kept <<<$'#!/sbin/openrc-run\nsupervisor=supervise-daemon command=/t/napd command_args=305'
file $rc/init.d/other <<<$'#!/usr/bin/env unitscript\nstart check: done\ncommand: "true"'
login
for name in watched plain confined scripted kept; do quietly alice rc-update --user add $name default; done
daemons() { pgrep -u alice -af 'napd 30[1-5]$' | sed 's/.* //' | sort | xargs; }
keepers() { pgrep -u alice -cf '^unitrc-keeper'; }
report() { eventually "[ \$(keepers) -le $2 ]"; echo "$1: $(daemons); keepers: $(keepers); files: $(ls "$run" | xargs)"; }
quietly alice openrc --user default; report 'first login' 1

rm -rf "$run"; login
quietly alice openrc --user boot
quietly alice openrc --user default; report 'second login' 1
old=$(pgrep -u alice -f 'napd 301$'); kill "$old"
eventually 'pgrep -u alice -f "napd 301$" | grep -qvx "$old"'

rm -rf "$run"; login
alice rc-service --user other start 2>&1 | grep removed
echo "another start: $(daemons)"
quietly alice openrc --user default; report 'third login' 1

rm -rf "$run"; run=$run.new; login
quietly alice openrc --user default; report 'a new name' 1

rm -rf "$run"; login
quietly alice openrc --user shutdown; report shutdown 0
