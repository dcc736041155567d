# needs: redis-server redis-cli
# Real redis and a Node server run from one file, as an ordinary user.
useradd -u 4000 -U -m dev; mkdir -p /home/dev/shop/src; cd /home/dev/shop || exit
install -m 755 "$(node -p process.execPath)" /t/node
echo 'REDIS_PORT=6400 # not the usual one' >.env
cat >server.js <<'END'
const { PORT, REDIS_PORT } = process.env;
require('node:http').createServer((request, response) => {
  if (request.url === '/health') return response.end();
  const redis = require('node:net').connect(REDIS_PORT, '127.0.0.1');
  redis.on('error', () => response.end('no redis\n'));
  redis.once('data', (reply) => (redis.end(), response.end(`visit ${String(reply).slice(1).trim()}\n`)));
  redis.write('INCR visits\r\n');
}).listen(PORT, '127.0.0.1');
END
cat >unitrc.yaml <<'END'
services:
  redis:
    command: redis-server --bind 127.0.0.1 --port ${REDIS_PORT} --appendonly yes --appendfsync always
    start check: healthy
    healthcheck:
      command: redis-cli -p ${REDIS_PORT} get visits
  web:
    need: redis
    command: /t/node server.js
    start check: healthy
    healthcheck:
      http: http://127.0.0.1:8080/health
END
chown -R dev: /home/dev; cd src || exit
dev() { setpriv --reuid dev --regid dev --clear-groups env -i HOME=/home/dev PATH="$PATH" PORT=8080 "$@"; }
visit() { env -i /t/node -e 'require("http").get("http://127.0.0.1:8080/", (reply) => reply.pipe(process.stdout))'; }
verdict dev unitrc up -d; visit
ps -o user= -p "$(live redis-server)"
dev unitrc -q logs redis | grep -o -m 1 'Ready to accept connections'

echo '# redis is respawned, with its data'
first=$(live redis-server); kill -KILL "$first"
eventually "live redis-server | grep -vx $first && redis-cli -p 6400 get visits | grep -x 1"; visit
verdict dev unitrc restart redis; visit
verdict dev unitrc down; running redis-server; visit 2>/dev/null || echo 'nothing listens'
