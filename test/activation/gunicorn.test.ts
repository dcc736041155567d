import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsThrowaway } from '../support/requirements';
import { inThrowaway } from '../support/throwaway';

const RESTARTS = 20;

/** Two clients, each with a new connection a request, until /t/enough exists or their count has run out. */
const SCENARIO = String.raw`
file /t/app.py <<'END'
import os
def application(environ, respond):
    respond('200 OK', [])
    return [b'%d %d' % (os.getppid(), os.getuid())]
END
file /t/load.py <<'END'
import os, time, urllib.request
fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
for _ in range(20000):
    if os.path.exists('/t/enough'): break
    try: answer = fetch('http://127.0.0.1:80/', timeout=60).read()
    except Exception as error: answer = repr(error).encode()
    os.write(1, answer + b'\n')
    time.sleep(0.005)
END
unit web <<'END'
command: /usr/bin/gunicorn --chdir /t app:application
user: nobody
listen:
  - 127.0.0.1:80
  - {address: /run/web/api.sock, owner: nobody}
END
served() { for _ in $(seq 600); do grep -q "^$(cat /run/openrc/options/web/child_pid) " /t/answers && return; sleep 0.05; done; exit 1; }
verdict rc-service web start
stat -c '%U %a' /run/web/api.sock
: >/t/answers
python3 /t/load.py >>/t/answers & first=$!
python3 /t/load.py >>/t/answers & second=$!
for _ in $(seq ${RESTARTS}); do served; quietly rc-service web restart || echo "a restart failed"; done
served; touch /t/enough; wait $first $second
verdict rc-service web stop
echo ---; cat /t/answers
`;

test('gunicorn is restarted under load, and every request is answered', needsThrowaway('gunicorn'), async (t) => {
  const { stdout, output } = await inThrowaway(SCENARIO);
  const [transcript, answers = ''] = stdout.split('---\n');
  assert.equal(transcript, '$ rc-service web start => ok\nnobody 660\n$ rc-service web stop => ok\n', output);
  const lines = answers.trim().split('\n');
  t.diagnostic(`${lines.length} requests`);
  assert.deepEqual(
    lines.filter((line) => !/^\d+ 65534$/.test(line)),
    [],
  );
  assert.equal(new Set(lines).size, RESTARTS + 1);
});
