# A command that SIGSTOP froze with the database's lock finishes that transaction, and holds up no other service.
unit web <<'END'
supervise: yes
command: /t/napd 300
END
for n in $(seq 150); do printf 'command: /bin/true\nstart check: done\n' | unit "step$n"; enable default "step$n"; done
enable default web
quietly rc-service web start

holds_write_lock() { grep -qE "POSIX +ADVISORY +WRITE +$1 .* 120 120\$" /proc/locks; }
state_of() { cut -d' ' -f3 "/proc/$1/stat" 2>/dev/null; }

set -m
openrc default >/dev/null 2>&1 </dev/null &
command=$!
set +m
while kill -STOP "$command" 2>/dev/null; do
  while [[ $(state_of "$command") == [RSD] ]]; do :; done
  holds_write_lock "$command" && echo 'frozen with the lock' && break
  kill -CONT "$command"
done

verdict timeout -s KILL 20 rc-service web stop
running napd
echo "its state: $(state_of "$command")"
kill -CONT "$command"
