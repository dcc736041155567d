# needs: python3 gunicorn setpriv
# shellcheck disable=SC2218 # the function unitrc stands in for the command only at the end
# A check counts only if this run answered it.
file /t/web <<'END'
#!/usr/bin/env node
const fs = require('fs');
const name = process.env.RC_SVCNAME ?? 'stranger';
const serve = (_, response) => (fs.appendFileSync('/t/asked', name + '\n'), response.end());
const where = process.env.LISTEN_FDS ? { fd: 3 } : { port: process.argv[2], host: '127.0.0.1' };
if (fs.existsSync(`/t/${name}.mute`)) setInterval(() => {}, 1000);
else require('http').createServer(serve).listen(where, () => fs.writeFileSync(`/t/${name}.up`, ''));
END
install -m 666 /dev/null /t/asked
cp /bin/sleep /t/client

echo '# A stranger that held the port is named, and nothing is launched.'
/t/web 7000 & stranger=$!; eventually '[ -e /t/stranger.up ]'
for supervise in no yes; do
  unit late <<<$'program: echo launched >>/t/trace; exec /t/napd 300\nready: { tcp: 7000 }\n'"supervise: $supervise"
  quietly rc-service late start || mentions "process $stranger (,port 7000" rc-service late start | sed "s/$stranger/PID/"; trace
done

echo '# A command that passes before the launch needs a daemon that lasts.'
for supervise in no yes; do
  unit dies <<<$'program: sleep 0.3; exit 1\nready: { command: "true" }\n'"supervise: $supervise"
  unit lasts <<<$'command: /t/napd 300\nready: { command: "true" }\n'"supervise: $supervise"
  verdict rc-service dies start; verdict rc-service lasts start; quietly rc-service lasts stop
done

echo '# A proxy that opens the port for the daemon is fine.'
port=7001
for supervise in no yes; do
  port=$((port + 1))
  unit proxied <<<$'command: /t/client 300\n'"ready: { http: 'http://127.0.0.1:$port/' }"$'\n'"supervise: $supervise"
  { eventually 'live client | grep .'; exec /t/web $port; } &
  verdict rc-service proxied start; quietly rc-service proxied stop; kill $!
done
kill $stranger

echo "# A container's proxy that drops each connection is not ready yet."
cp "$(realpath /usr/bin/python3)" /t/docker-proxy
file /t/forward <<'END'
#!/bin/sh
exec /t/docker-proxy -c '
import os, socket
server, kept = socket.create_server(("127.0.0.1", 7010)), []
while True:
    kept.append(server.accept()[0])
    if not os.path.exists("/t/inside"): kept.pop().close()'
END
unit container <<<$'command: /t/client 300\nready: { tcp: 7010 }'
{ eventually 'live client | grep .'; exec /t/forward; } & proxy=$!
{ rc-service container start >/t/out 2>&1 && [ -e /t/inside ] && echo 'it was waited for'; } &
eventually 'grep "nothing behind" /t/out'; touch /t/inside; wait $!; quietly rc-service container stop; kill $proxy

echo '# Each copy is reached, and one that never serves is not ready.'
mkdir /t/p; cd /t/p || exit
echo 'def app(_, begin): begin("200 OK", []); return []' >app.py
cat >reuse.py <<'END'
import os, socket, time
while os.path.exists(f"/t/{os.environ['RC_SVCNAME']}.mute"): time.sleep(1)
server = socket.create_server(('127.0.0.1', 8082), reuse_port=True)
while True:
    with server.accept()[0] as client:
        if client.recv(4096): client.send(b'HTTP/1.0 200 OK\r\n\r\n')
END
cat >unitrc.yaml <<'END'
services:
  web:
    copies: 4
    command: /t/web
    user: nobody
    listen: 127.0.0.1:8080
    ready: { http: 'http://127.0.0.1:8080/' }
    healthcheck: { http: 'http://127.0.0.1:8080/', interval: 300ms, timeout: 3sec }
  sync:
    copies: 2
    command: gunicorn app:app
    listen: 127.0.0.1:8081
    ready: { http: 'http://127.0.0.1:8081/' }
  reuse:
    copies: 2
    command: python3 reuse.py
    ready: { http: 'http://127.0.0.1:8082/' }
END
never_ready() {
  touch /t/$1.mute; : >/t/out; unitrc restart $1 >/t/out 2>&1 &
  eventually 'grep "other processes" /t/out'; unitrc status $1 2>&1 | grep -o 'starting' | head -1
  quietly unitrc stop $1; wait $!; rm /t/$1.mute
}
: >/t/asked; verdict unitrc up -d; echo "asked: $(sort -u /t/asked | xargs)"
never_ready web.2; never_ready reuse.2

echo '# A copy that hangs is unhealthy, though the others answer.'
kill -STOP "$(cat .rc/options/web.3/child_pid)"
for _ in 1 2 3; do eventually 'unitrc history web.3 | grep unhealthy'; done | tail -n +3
unitrc history 2>&1 | grep -w unhealthy | grep -o 'web\.[0-9]' | sort -u
quietly unitrc down

echo '# Likewise for a root that may not trace, as in a container.'
sed -i '/^  sync:/,$d; /healthcheck/d; s/copies: 4/copies: 2/' unitrc.yaml
unitrc() { setpriv --bounding-set -sys_ptrace "$(type -P unitrc)" "$@"; }
verdict unitrc up -d; never_ready web.2; quietly unitrc down

echo '# In a roll, neither the answers nor the lines of the old run count.'
cd / && unset -f unitrc
for ready in "http: 'http://127.0.0.1:8090/'" 'tcp: 8090' 'log: tick'; do
  program='program: "[ -e /t/rolled.mute ] || while sleep 0.1; do echo tick; done & exec /t/web"'
  unit rolled <<<"$program"$'\nlisten: 127.0.0.1:8090\nstart timeout: 4sec\n'"ready: { $ready }"
  quietly unitrc start rolled; verdict unitrc restart --rolling rolled
  touch /t/rolled.mute; verdict unitrc restart --rolling rolled
  rm /t/rolled.mute; quietly unitrc stop rolled
done

echo '# lint'
mkdir /t/q; echo 'services: { app: { copies: 2, command: cat, output log: out, ready: { log: up } } }' >/t/q/unitrc.yaml
RC_ROOT=/t/q mentions 'copies share' unitrc lint
unit own <<<$'command: /t/web\nlisten: 9000\nready: { tcp: 9000 }\nhealthcheck: { tcp: 9001 }'
unitrc lint own 2>&1 | grep -o 'own:[0-9]*.*proves nothing'
