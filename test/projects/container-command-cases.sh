# A container's command: its arguments, surroundings and signals, and the status that it leaves.
# needs: script
. "${BASH_SOURCE%/*}/../support/container.sh"
traced db; traced other; enable default db; enable env other
said() { grep '^said' /t/console; }

echo "a runlevel wins over a program, but not after --:"
cd /t || exit
WHO=me boot env -- env sh -c 'echo "said $WHO in $PWD: $1"; exit 3' - -h; ended; said; trace
boot /t/missing; ended; boot /t/trace; ended; trace

echo "signals reach it, and the services stop after it:"
file /t/job <<'END'
#!/bin/sh
trap 'echo hup >>/t/trace' HUP
trap 'sleep 0.2; echo term >>/t/trace; exit 9' TERM
echo run >>/t/trace
while :; do sleep 0.05; done
END
boot /t/job; eventually 'grep run /t/trace'; kill -HUP "$init"; eventually 'grep hup /t/trace'
echo "it runs once though init's Node process is killed:"
victim=$(init_node); kill -KILL "$victim"; eventually '[[ $(init_node) && $(init_node) != "$victim" ]]'
kill -s RTMIN+3 "$init"; ended; trace

echo "one that will not stop is killed in time:"
echo rc_shutdown_timeout=6 >/etc/rc.conf
boot sh -c 'trap "" TERM; echo run >>/t/trace; exec sleep 99'; eventually 'grep run /t/trace'; kill -TERM "$init"; ended; trace

echo "with JSON:"
echo rc_log_format=json >/etc/rc.conf
boot sh -c 'echo out; printf error >&2'; ended; trace
grep -vc '^{"time":".*"}$' /t/console; grep -o '"service":"command".*' /t/console | sort
: >/etc/rc.conf

echo "Ctrl-C in a terminal is the command's:"
mkfifo /t/keys
file /t/job <<'END'
#!/bin/sh
trap 'echo int >>/t/trace' INT
echo run >>/t/trace
read -r word || read -r word
exit "$word"
END
"$(type -P script)" -qfec 'exec unshare --pid --fork --kill-child --mount-proc setsid -c openrc-init /t/job' /t/console >/dev/null <>/t/keys &
container=$!
eventually 'grep run /t/trace'; printf '\3' >/t/keys; eventually 'grep int /t/trace'; echo 5 >/t/keys; ended; trace

echo "it does not run after a critical failure, or an early stop:"
touch /t/fail-start-db; echo rc_critical=YES >/etc/conf.d/db
boot /t/job; ended; trace
rm /etc/runlevels/default/db; gate stuck start; enable default stuck
boot /t/job; eventually 'grep start-stuck /t/trace'; kill -TERM "$init"; ended; trace
