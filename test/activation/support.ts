import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { DaemonProject } from '../daemons/support';
import { processesWhose } from '../support/run';

/** Answers each client with its pid. It finishes a client before it obeys TERM, and exits with what a client sends. */
const SERVER = `
import os, select, signal, socket, sys
assert os.environ['LISTEN_PID'] == str(os.getpid())
sockets = [socket.socket(fileno=3 + at) for at in range(int(os.environ['LISTEN_FDS']))]
woken, wake = os.pipe()
os.set_blocking(wake, False)
signal.set_wakeup_fd(wake)
signal.signal(signal.SIGTERM, lambda *_: None)
for each in sockets: each.setblocking(False)
while woken not in (ready := select.select([woken, *sockets], [], [])[0]):
    if ready[0].type == socket.SOCK_DGRAM:
        ready[0].sendto(b'%d' % os.getpid(), ready[0].recvfrom(9)[1])
        continue
    try: client = ready[0].accept()[0]
    except BlockingIOError: continue
    status = client.recv(9)
    client.sendall(b'%d' % os.getpid())
    client.close()
    if status: sys.exit(int(status))
`;
import { SocketFiles } from '../../src/store/socket-files';
import { projectRoot } from '../../src/roots/root';

/** A server of the test's own on loopback. */
export async function occupy(where = { host: '127.0.0.1', port: 0 }) {
  const server = createServer((client) => client.end('other'));
  await once(server.listen(where), 'listening');
  return server;
}

export async function freePort() {
  const server = await occupy();
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Resolves with the answer of the server at a port or path, or with the code of the error. */
export function ask(where, request = '') {
  return new Promise((resolve) => {
    let answer = '';
    const client = connect(typeof where === 'number' ? { host: '127.0.0.1', port: where } : { path: where });
    client.on('data', (bytes) => (answer += bytes));
    client.on('error', ({ code }) => resolve(code));
    client.on('end', () => resolve(answer));
    client.end(request);
  });
}

export const isPid = (answer) => /^\d+$/.test(answer);

/** The distinct answers that one client after another gets while `work` runs. */
export async function answersDuring(where, work) {
  const answers = new Set([await ask(where)]);
  let isDone = false;
  const working = work().finally(() => (isDone = true));
  while (!isDone) {
    answers.add(await ask(where));
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  await working;
  return [...answers.add(await ask(where))];
}

export class SocketProject extends DaemonProject {
  server = `/usr/bin/python3 -IS ${this.path('server.py')}`;

  constructor(test) {
    super(test);
    this.write('server.py', SERVER);
  }

  serverUnit(name, keys) {
    this.unit(name, `command: ${this.server}\n${keys}`);
  }

  serverScript(name, variables) {
    this.script(name, `command="${this.server}"\n${variables}`);
  }

  async report(name) {
    return JSON.parse((await this.run('unitrc', 'status', '--json', name)).stdout).services[0];
  }

  async history(name) {
    return JSON.parse((await this.must('unitrc', 'history', '--json', name)).stdout).events.map(({ kind }) => kind);
  }

  reservations() {
    return new SocketFiles(projectRoot(this.root)).list('reserved').length;
  }

  /** The pids of the processes that hold this project's sockets. */
  holders() {
    const ours = processesWhose('environ', (text) => text.includes(`=${this.root}\0`));
    return processesWhose('comm', (name) => name === 'unitrc-holder\n').filter((pid) => ours.includes(pid));
  }
}
