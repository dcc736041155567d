# Ctrl-Z on a command holds up only its own services: another daemon is still respawned, and can be stopped.
unit web <<'END'
supervise: yes
command: /t/napd 300
END
for n in $(seq 40); do printf 'command: /bin/true\nstart check: done\n' | unit "step$n"; enable default "step$n"; done
enable default web
echo rc_parallel=YES >/etc/rc.conf
quietly rc-service web start
first=$(live napd)

holds_write_lock() { grep -qE "POSIX +ADVISORY +WRITE +$1 .* 120 120\$" /proc/locks; }
has_halted() { [[ $(cut -d' ' -f3 "/proc/$1/stat" 2>/dev/null) != [RSD] ]]; }

# Press Ctrl-Z, and fg again, until it falls at a moment when the command is recording a state.
set -m
openrc default >/dev/null 2>&1 </dev/null &
command=$!
set +m
while kill -TSTP "$command" 2>/dev/null; do
  until has_halted "$command"; do sleep 0.002; done
  holds_write_lock "$command" && break
  kill -CONT "$command"
  sleep 0.002
done

kill -KILL "$first"
eventually '[ -n "$(live napd)" ] && [ "$(live napd)" != "$first" ]'
running napd
verdict timeout -s KILL 4 rc-service web stop
kill -CONT "$command" 2>/dev/null
