# needs: python3
# Every format outlives a dropped terminal, alone or side by side, and the terminal still serves Ctrl-C and prompts.

# login COMMAND WHEN [KEYS]: types the command into a login shell. Once the file WHEN exists it types the keys and waits for the
# command's end; with no keys, the connection drops.
login() {
  rm -f /t/status "$2"; touch /t/hold
  python3 - "$@" <<'END'
import os, pty, select, sys, time
command, when, *keys = sys.argv[1:]
pid, terminal = pty.fork()
if not pid: os.execvp('bash', ['bash', '--norc', '-i'])
def until(path):
    deadline = time.time() + 20
    while not os.path.exists(path) and time.time() < deadline:
        if select.select([terminal], [], [], 0.02)[0]: os.read(terminal, 4096)
os.read(terminal, 100)
os.write(terminal, f"sh -c 'trap : HUP INT; {command}; echo $? >/t/s; mv /t/s /t/status'\n".encode())
until(when)
if keys: os.write(terminal, keys[0].encode()); until('/t/status')
os.close(terminal); os.waitpid(pid, 0)
END
  rm /t/hold; eventually 'test -e /t/status'
  echo "$1 => $(cat /t/status)"; trace_sorted
}
file /t/work <<'END'
#!/bin/sh
touch /t/working
while [ -e /t/hold ]; do sleep 0.05 || exit; done
echo 'to a terminal that has gone' && echo "$1" >>/t/trace
END
script plain <<<'start() { /t/work +plain; }; stop() { /t/work -plain; }
  extra_started_commands=reload; reload() { /t/work reload >/dev/null; }'
script other <<<'start() { /t/work +other; }'
unit hooks <<<$'start pre: /t/work pre\nstart check: done\nprogram: /t/work +hooks\nreload command: [{program: /t/work reload >/dev/null}]'
file /etc/init.d/lsb <<'END'
#!/bin/sh
### BEGIN INIT INFO
# Provides: lsb
### END INIT INFO
[ "$1" = start ] || exit 0
/t/napd 300 >/dev/null 2>&1 &
/t/work +lsb
END
quietly openrc default

for name in plain hooks lsb; do login "rc-service $name start" /t/working; done
proc "$(live napd)" SigIgn | grep -q '[02468ace]$' && echo 'the daemon heeds SIGHUP'
for name in plain hooks; do login "rc-service $name reload" /t/working; done
login 'rc-service plain stop start' /t/working
quietly rc-service plain zap

echo '# side by side'
echo rc_parallel=YES >/etc/rc.conf; enable default plain other
login 'openrc -n default' /t/working
: >/etc/rc.conf

echo '# while the scripts are read'
script slow <<<'depend() { touch /t/reading; while [ -e /t/hold ]; do sleep 0.05; done; }; start() { /t/work +slow; }'
login 'rc-service slow start' /t/reading

echo '# a pipe that has gone'
python3 -c "
import os, subprocess
reader, writer = os.pipe(); os.close(reader)
print(subprocess.call(['rc-service', 'plain', 'restart'], stdout=writer, stderr=writer))"; trace

echo '# Ctrl-C'
quietly rc-service plain zap; login 'rc-service plain start' /t/working $'\x03'
states plain

echo '# prompts'
script stdin <<<'start() { stty -echo && touch /t/asking && read -r word && stty echo && echo "$word" >>/t/trace; }'
login 'rc-service stdin start' /t/asking $'secret\n'
