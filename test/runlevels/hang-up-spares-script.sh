# needs: python3
# A restart of the network from a login shell finishes though the connection drops while the network's start runs.
script net <<'END'
start() { touch /t/starting; while [ -e /t/hold ]; do sleep 0.05; done; echo +net >>/t/trace; }
stop() { echo -net >>/t/trace; }
END
traced sshd 'need net'; enable default net sshd
quietly openrc default; trace; rm /t/starting; touch /t/hold
python3 - <<'END'
import os, pty, time
pid, terminal = pty.fork()
if not pid: os.execvp('bash', ['bash', '--norc', '-i'])
os.read(terminal, 100); os.write(terminal, b'rc-service net restart\n')
for _ in range(500):
    if os.path.exists('/t/starting'): break
    time.sleep(0.02)
os.close(terminal); os.waitpid(pid, 0)
END
rm /t/hold
eventually 'grep +sshd /t/trace && rc-service sshd status'; trace; states net sshd
