# The history and the logs of a boot reach the disk once, whatever the disk's state was when they were written.
kinds() { unitrc history "$@" | awk '{ printf " %s:%s", $3, $4 } END { print "" }'; }
power_cut() { for signal in STOP KILL; do pkill -$signal '^(unitrc|node|napd)'; done; eventually '[[ -z $(live unitrc-keeper,node,napd) ]]'; rm -rf /run/openrc; }
saved() { grep -q "$1" /var/log/unitrc/history.db; }
mount -t tmpfs -o ro disk /var/log
script check <<<$'start() { echo early; }\nstop() { echo late; }'
script disk <<<$'depend() { before *; }\nstart() { :; }\nstop() { mount -o remount,ro /var/log; }'
unit web <<<$'supervise: yes\ncommand: /t/napd 300'
enable boot check disk; enable default web

echo "a boot on a read-only disk, and a shutdown that makes it so again:"
quietly openrc boot; kinds check
mount -o remount,rw /var/log; quietly openrc default; kinds check
quietly openrc shutdown; power_cut
kinds check; kinds disk; unitrc logs check | grep -oE 'early|late'
mount -o remount,rw /var/log; stat -c %a /var/log/unitrc/history.db

echo "a crash, and then a power cut:"
quietly openrc default; kill -9 "$(live napd)"; eventually 'saved SIGKILL'; power_cut
unitrc history web | grep -o 'killed by SIGKILL'

echo "-n, --since and -f reach across boots:"
quietly rc-service check start; kinds -n 3 check; kinds --since 1h check; kinds --since 2999-01-01 check
unitrc history -f -n 3 --json check >/t/followed & eventually 'grep started /t/followed'
quietly rc-service web start; quietly rc-service check stop; eventually '(($(wc -l </t/followed) == 5))'; kill $!
grep -o '"kind": *"[a-z]*"' /t/followed | cut -d'"' -f4 | xargs

echo "a store that is rebuilt, and an archive that is damaged:"
quietly rc-service web stop; eventually '! pgrep unitrc-keeper'; rm /run/openrc/private/state.db*
quietly rc-service check start; kinds -n 4 check
echo rubbish | dd of=/var/log/unitrc/history.db conv=notrunc status=none
mentions damaged rc-service check stop; kinds check; ls /var/log/unitrc/*.damaged

echo "a crash that nothing has watched:"
script plain <<<'command=/t/napd command_args=300 command_background=yes pidfile=/t/pid'
quietly rc-service plain start; kill -9 "$(cat /t/pid)"; eventually '! rc-service plain status'
quietly openrc shutdown; power_cut; unitrc history plain | grep -o 'found dead'

echo "a user's services:"
export HOME=/t/home XDG_RUNTIME_DIR=/t/session; mkdir -p $XDG_RUNTIME_DIR
printf '#!/sbin/openrc-run\nstart() { :; }\n' | file $HOME/.config/rc/init.d/own
quietly rc-service --user own start; rm -rf /t/session/openrc; kinds --user own

echo "a project:"
export RC_ROOT=/t/shop; mkdir $RC_ROOT; echo 'services: {app: {command: /t/napd 300}}' >$RC_ROOT/unitrc.yaml
quietly unitrc up -d; quietly unitrc down; quietly unitrc up -d; state=$(realpath $RC_ROOT/.rc/state)
power_cut; echo 'earlier 0' >"$state/boot"; kinds app; ls "$state/private/logs/history.db" | wc -l
