# A dynamic user needs no account, has a name and an id of its own, and keeps its state.
file /t/count <<'END'
#!/bin/sh
cd "$STATE_DIRECTORY" && echo run >>runs && id -u >id && echo "$(id -un):$(id -Gn) $USER" >names
touch /t/escaped /dev/shm/left 2>/dev/null
ipcmk -Q >/dev/null
END
dynamic() {
  printf '%s\n' 'sandbox: { dynamic user: yes }' 'start check: done' "state directory: $1" 'command: /t/count' "${@:2}" | unit "$1"
}
queues() { echo "message queues: $(ipcs -q | grep -c ^0x)"; }
accounts=$(cat /etc/passwd /etc/group)

dynamic app
verdict unitrc lint app
verdict rc-service app start; cat /var/lib/app/names
id=$(cat /var/lib/app/id); ((id >= 61184 && id <= 65519)) && echo "an id of the range"
stat -c %a /var/lib/app; verdict test -e /t/escaped; queues
verdict rc-service app stop; queues; verdict test -e /dev/shm/left
verdict rc-service app start; [ "$(cat /var/lib/app/id)" = "$id" ] && echo "the same id"
[ "$(cat /etc/passwd /etc/group)" = "$accounts" ] && echo "no account was made"

echo '# an account takes the id'
quietly rc-service app stop; echo "newcomer:x:$id:100::/:/bin/sh" >>/etc/passwd
verdict rc-service app start; [ "$(cat /var/lib/app/id)" != "$id" ] && echo "another id"
wc -l </var/lib/app/runs; quietly rc-service app stop

echo '# state that systemd has kept'
install -d -m 700 /var/lib/private; mkdir /var/lib/private/moved; echo run >/var/lib/private/moved/runs
chown -R 62000:62000 /var/lib/private/moved; ln -s private/moved /var/lib/moved
dynamic moved 'user: worker' 'group: worker'
verdict rc-service moved start; cat /var/lib/moved/names; wc -l </var/lib/moved/runs; quietly rc-service moved stop

echo '# an account of that name is used'
dynamic known 'user: nobody'
verdict rc-service known start; cat /var/lib/known/id
