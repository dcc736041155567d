# needs: python3
# Every kind of `ready` holds up a start until the daemon is ready, and fails it if the daemon ends, supervised or not.
file /t/server <<'END'
#!/usr/bin/python3 -u
import http.server, os, sys, time
name = os.environ['RC_SVCNAME']
print('warming up')
time.sleep(0.7)
if os.path.exists('/t/broken'): sys.exit(3)
open(f'/t/{name}.up', 'w').close()
server = http.server.HTTPServer(('127.0.0.1', int(sys.argv[1])), http.server.SimpleHTTPRequestHandler)
print('\x1b[32mlistening\x1b[0m on', sys.argv[1], file=sys.stderr)
server.serve_forever()
END
port=8000 names=()
add() {
  port=$((port + 1)); names+=("$1")
  printf '%s\n' "${4:-command: /t/server $port}" "ready: { ${2/PORT/$port} }" "$3" | unit "$1"
}
for supervise in no yes; do
  add tcp-$supervise 'tcp: PORT' "supervise: $supervise"
  add http-$supervise "http: 'http://localhost:PORT/'" "supervise: $supervise"
  add command-$supervise "command: test -e /t/command-$supervise.up, interval: 50ms" "supervise: $supervise"
  add log-$supervise "log: '^listening on [0-9]+\$'" "supervise: $supervise"
  add file-$supervise 'log: listening' "supervise: $supervise"$'\n'"error log: /t/$supervise.log"
done
add forks 'tcp: PORT' 'start check: exit'$'\n''manage pidfile: yes' "program: /t/server $((port + 1)) &"
add forks-log 'log: listening' 'start check: exit'$'\n''manage pidfile: yes' "program: /t/server $((port + 1)) &"
for name in "${names[@]}"; do
  { quietly timeout 100 rc-service $name start && [ -e /t/$name.up ] || echo "$name was not waited for"; } &
done; wait
running server
quietly unitrc stop "${names[@]}"; rm /t/*.up

echo '# The lines of the first run are no answer for the second.'
touch /t/broken
for name in "${names[@]}"; do { ! quietly rc-service $name start || echo "$name has started"; } & done; wait
mentions 'status 3,ready check,warming up' rc-service tcp-no start

echo '# after'
for supervise in no yes; do
  unit lasts <<<$'program: sleep 0.2; touch /t/lasted; exec /t/napd 300\nready: { after: 2sec }\n'"supervise: $supervise"
  unit brief <<<$'program: sleep 0.2\nready: { after: 1min }\n'"supervise: $supervise"
  verdict rc-service lasts start; verdict rm /t/lasted; quietly rc-service lasts stop
  verdict timeout 50 rc-service brief start
done

echo '# An exit, a time limit and a stop each end the wait, and the check that hangs.'
cp /bin/sleep /t/check
for supervise in no yes; do
  hangs=$'ready: { command: /t/check 300, timeout: 1hour }\n'"supervise: $supervise"
  unit exits <<<$'program: sleep 0.3; exit 4\n'"$hangs"
  unit slow <<<$'command: /t/napd 300\nstart timeout: 3sec\n'"$hangs"
  unit stopped <<<$'program: touch /t/launched; exec /t/napd 300\n'"$hangs"
  mentions 'status 4' timeout 50 rc-service exits start
  mentions 'timed out' rc-service slow start
  # A stop that came ahead of the start would leave that waiting for an hour, so this waits as long as the start does.
  quietly timeout 100 rc-service stopped start &
  until [ -e /t/launched ] || ! kill -0 $! 2>/dev/null; do sleep 0.05; done
  verdict rc-service stopped stop; wait; rm /t/launched
  running check; running napd
done

echo '# A new supervisor takes over the wait for a line.'
unit line <<<$'program: until [ -e /t/go ]; do sleep 0.05; done; touch /t/said; echo ready; exec /t/napd 300\nready: { log: ready }\nsupervise: yes'
{ verdict timeout 100 rc-service line start; verdict test -e /t/said; } &
until unitrc status line | grep -q pattern || ! kill -0 $! 2>/dev/null; do sleep 0.05; done
read -r supervisor _ </run/openrc/supervisor; kill -9 $supervisor
eventually "! grep '^$supervisor ' /run/openrc/supervisor"; touch /t/go; wait
