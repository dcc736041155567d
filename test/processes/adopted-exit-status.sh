# A new supervisor learns the exit status of a daemon that is a launcher's child, and not the keeper's.
unit first <<<$'command: /t/napd 300\nsupervise: yes'
unit once <<'END'
program: echo +once >>/t/trace; read -r _ </t/go; exit 0
supervise: yes
respawn on: failure
END
mkfifo /t/go
quietly rc-service first start
quietly unshare --uts rc-service once start
quietly unitrc reexec
# Before Linux 6.15 only a zombie shows its status, so the launcher must not reap it first.
pkill -STOP -x unitrc-launcher
echo >/t/go
eventually 'unitrc history once | grep -q "exited with status 0"'
pkill -CONT -x unitrc-launcher
eventually '[ ! -e /run/openrc/started/once ]'
states once
trace
