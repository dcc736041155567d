import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { describe, it } from 'node:test';
import { hasChanged } from '../../src/catalog/revision';
import { parseUnitscript } from '../../src/formats/unitscript';
import { expandOtherKeys } from '../../src/formats/unitscript/expansion';
import { Project } from '../support/project';
import { eventually } from '../support/run';

const expanded = (keys, env) => expandOtherKeys(parseUnitscript(`command: a\n${keys}`, 'f', 'f').unit, 'f', env);

function projectWith(t, dotenv, services) {
  const project = new Project(t);
  project.write('.env', dotenv);
  project.write('unitrc.yaml', `services:\n${services.replace(/^\n/, '')}\n`);
  return project;
}

describe('variables', { concurrency: 3 }, () => {
  it('are replaced in env once, with defaults, and may use each other', () => {
    const keys = 'env:\n  A: ${B}/$$/$X/$${X}\n  B: ${NO:-${X}}\n  PATH: ${PATH}:bin';
    assert.deepEqual(expanded(keys, { X: '${A} #', PATH: '/bin' }).env, {
      A: '${A} #/$/$X/${X}',
      B: '${A} #',
      PATH: '/bin:bin',
    });
  });

  it('match only themselves in a pattern, and leave the script of a check alone', () => {
    const unit = expanded('ready:\n  log: on ${IP}$\nhealthcheck:\n  program: kill -0 $$', { IP: '1.2' });
    assert.deepEqual([unit.ready.log, unit.healthcheck.program], ['on 1\\.2$', 'kill -0 $$']);
  });

  it('are named with their line when they are unset, misspelt or unfit', () => {
    assert.throws(() => expanded('env:\n  A: 1\n  B: ${NO}', {}), /f:4: env: B: NO is not set/);
    assert.throws(() => expanded('listen: ${PORT}', { PORT: '0' }), /f:2: listen: .*no valid port/);
    assert.equal(parseUnitscript('command: a\nenv:\n  A: ${a.b}', 'f', 'f').problems[0].line, 3);
  });

  it("are suggested for a shell's words at the start of a path that would be made", () => {
    const mistakeIn = (key) => parseUnitscript(`command: a\n${key}`, 'f', 'f').problems[0].message;
    assert.match(mistakeIn('log file: ~/a.log'), /folder named ~: write \$\{HOME\}/);
    assert.match(mistakeIn('listen: $RUN/a'), /write \$\{RUN\}/);
  });

  it('name a log file, which gets the lines of a failed start pre', async (t) => {
    const keys = '    start pre: {program: echo no luck; false}\n    log file: log/${RC_SVCNAME}';
    const project = projectWith(t, '', `  app:\n    command: sleep 300\n${keys}`);
    await project.run('unitrc', 'start', 'app');
    assert.match(project.read('log/app'), /app start no luck/);
  });

  it('give each copy its folders, its socket and its log, which its watch passes over', async (t) => {
    const project = projectWith(
      t,
      'WHERE=sub\n',
      `
  app:
    copies: 2
    program: echo "$PWD $SOCKET"; exec sleep 300
    working directory: \${WHERE}
    runtime directory: \${WHERE}-\${RC_COPY}
    output log: \${WHERE}/\${RC_COPY}.out
    listen: \${SOCKET}
    watch: sub
    env:
      SOCKET: \${RUNTIME_DIRECTORY}/s`,
    );
    project.write('sub/file', '');
    assert.equal((await project.run('unitrc', 'start', 'app')).status, 0);
    assert.equal((await project.run('unitrc', 'restart', 'app.2')).status, 0);
    await eventually(() => project.read('sub/2.out').split('\n').length === 3);
    const [folder, socket] = project.read('sub/2.out').split(/\s/);
    assert.equal(folder, project.path('sub'));
    assert.match(socket, /sub-2\/s$/);
    assert.ok(existsSync(socket));
    assert.equal(project.read('sub/1.out').split('\n').length, 2);
    project.write('.env', 'WHERE=other\n');
    await project.run('unitrc', 'stop', 'app.2');
    assert.ok(!existsSync(socket.slice(0, -2)));
    assert.ok(existsSync(socket.replace(/2\/s$/, '1/s')));
  });

  it('are missed by lint, and by a restart before it stops anything', async (t) => {
    const project = projectWith(t, 'A=1\n', '  app:\n    command: sleep 300\n    env:\n      B: ${A}');
    await project.run('unitrc', 'start', 'app');
    project.write('.env', '');
    for (const words of [['lint'], ['restart', 'app']])
      assert.match((await project.run('unitrc', ...words)).output, /unitrc.yaml:5: .*A is not set/);
    assert.equal((await project.service('app')).state, 'started');
  });

  it('leave a service unchanged by a comment, in .env or above its entry', async (t) => {
    const entry = '  app:\n    command: sleep 300\n    env:\n      B: ${A}';
    const project = projectWith(t, 'A=1 # one\n', entry);
    await project.run('unitrc', 'start', 'app');
    project.write('.env', '# new\n\nA=1 # two\n');
    project.write('unitrc.yaml', `# new\nservices:\n${entry}\n`);
    assert.doesNotMatch((await project.run('unitrc', 'status')).output, /changed/);
    project.write('.env', 'A=2\n');
    assert.match((await project.run('unitrc', 'status')).output, /changed/);
    assert.ok(!hasChanged({ state: 'started', revision: 'old;' }, { revision: 'old;|new;' }));
  });
});
