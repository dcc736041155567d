# shellcheck shell=bash
# A site under load, for the scenarios beside this file and for bench/rolling.sh. It answers with the name of its release.

declare -A SERVERS=([gunicorn]='gunicorn app:application' [node]='node server.js')

must() { "$@" >/t/must 2>&1 || { cat /t/must; exit 1; }; }

# release NAME: makes a release and points `current` at it. One named broken dies as it loads.
release() {
  local folder=/t/site/releases/$1
  mkdir -p "$folder"
  cat >"$folder/app.py" <<END
assert '$1' != 'broken', 'this release is broken'
def application(environ, start_response):
    start_response('200 OK', [('Content-Length', '${#1}')])
    return [b'$1']
END
  cat >"$folder/server.js" <<END
if ('$1' === 'broken') throw new Error('this release is broken');
const server = require('http').createServer((_, response) => setTimeout(() => response.end('$1'), 5));
process.on('SIGTERM', () => server.close());
server.listen({ fd: 3 });
END
  ln -sfn "releases/$1" /t/site/current
}

# bring_up SERVER COPIES
bring_up() {
  release v0
  cd /t/site || exit
  cat >unitrc.yaml <<END
services:
  web:
    command: ${SERVERS[$1]}
    working directory: current
    copies: $2
    listen: 127.0.0.1:8080
    ready: { http: 'http://127.0.0.1:8080/' }
END
  must unitrc up -d
}

# Eight clients, each with a new connection for every request. They pause, so as to leave the servers some processor time.
begin_load() {
  cat >/t/load.lua <<'END'
function delay() return 100 end
function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  io.stderr:write(string.format('%d %d %d\n', summary.requests, failed, latency.max / 1000))
end
END
  wrk -t 1 -c 8 -d 1h --timeout 30s -H 'Connection: close' -s /t/load.lua http://127.0.0.1:8080/ >/t/wrk 2>/t/load &
  client=$!
}

# Sets requests, failed and longest_ms.
end_load() {
  kill -INT "$client"
  wait "$client"
  # shellcheck disable=SC2034 # for the caller
  read -r requests failed longest_ms </t/load
}

answer() { curl -sm 30 http://127.0.0.1:8080/; }

# roll_often SERVER COPIES: twenty rolls under load, with a broken release after the tenth.
roll_often() {
  local number
  bring_up "$1" "$2"
  begin_load
  for number in $(seq 20); do
    release "v$number"
    must unitrc restart --rolling web
    [[ $(answer) == "v$number" ]] || echo "an earlier release answers after roll $number"
    ((number == 10)) || continue
    release broken
    unitrc restart --rolling web >/t/roll 2>&1
    echo "broken release: status $?, shown: $(grep -c -m 1 'this release is broken' /t/roll), answer: $(answer)"
  done
  end_load
  ((requests > 100)) || echo "only $requests requests were made"
  echo "$1, copies: $2, failed requests: $failed"
  ((failed == 0)) || cat /t/wrk >&2
  code unitrc down
  echo "left: $(pgrep -cf "${SERVERS[$1]}")"
}
