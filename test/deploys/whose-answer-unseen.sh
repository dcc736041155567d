# needs: python3 setpriv
# A root that may not trace, as in a container, tells apart the copies of a `user` that each open the same port.
unitrc() { setpriv --bounding-set -sys_ptrace "$(type -P unitrc)" "$@"; }
mkdir /t/p; cd /t/p || exit
cat >web.py <<'END'
import os, socket, sys, time
while os.path.exists(f"/t/{os.environ['RC_SVCNAME']}.mute"): time.sleep(1)
server = socket.create_server(('127.0.0.1', int(sys.argv[1])), reuse_port=True)
while True:
    with server.accept()[0] as client:
        if client.recv(4096): client.send(b'HTTP/1.0 200 OK\r\n\r\n')
END
cat >unitrc.yaml <<'END'
services:
  web: { copies: 2, command: python3 web.py 8080, user: nobody, ready: { http: 'http://127.0.0.1:8080/', timeout: 2sec } }
  plain: { copies: 2, supervise: no, command: python3 web.py 8081, user: nobody, ready: { tcp: 8081, timeout: 2sec } }
END
verdict unitrc up -d
for name in web.2 plain.2; do
  touch /t/$name.mute; unitrc restart $name >/t/$name.out 2>&1 &
  eventually "grep 'other processes' /t/$name.out"; unitrc status $name 2>&1 | grep -oE 'starting|started' | head -1
  quietly unitrc stop $name; wait $!
done
quietly unitrc down
