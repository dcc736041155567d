/** Each test builds the C in its own way, into a copy of the built tree. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { CHECKOUT, needs } from '../support/requirements';
import { eventually, run } from '../support/run';
import { Daemons } from './daemons';

const STRICT = '-Werror -Wpedantic -Wshadow -Wformat=2 -Wcast-align -Wstrict-prototypes -D_FORTIFY_SOURCE=2';

/** Returns the copy's `dist`. */
async function buildCopy(test, env) {
  const { root } = new Project(test);
  for (const folder of ['js', 'sh'])
    cpSync(`${CHECKOUT}/dist/${folder}`, `${root}/dist/${folder}`, { recursive: true });
  for (const folder of ['src', 'node_modules']) symlinkSync(`${CHECKOUT}/${folder}`, `${root}/${folder}`);
  const { status, output } = await run(process.execPath, [`${root}/dist/js/main.js`, 'build-native'], {
    env: { ...process.env, ...env },
  });
  assert.equal(status, 0, output);
  return `${root}/dist`;
}

/** Commands, helpers, launches, a failed exec, a logger, sd_notify's socket, a respawn and the keeper. */
async function work(daemons, dist) {
  daemons.env.PATH = `${dist}/bin:${process.env.PATH}`;
  daemons.populate().write('rc.conf', 'rc_parallel=YES\n');
  daemons.write(
    'conf.d/plain',
    `output_logger=cat umask=027
    start_pre() {
      checkpath -d "$RC_ROOT/folder" && service_set_value key "$(head -c 100000 /dev/zero | tr '\\0' '\\377')" &&
        ! start-stop-daemon --start --background --chdir /nowhere --exec /bin/true
    }`,
  );
  await daemons.enter('default');
  const [supervisor] = daemons.read('.rc/supervisor').split(' ');
  process.kill(Number(supervisor), 'SIGKILL');
  await eventually(() => !daemons.read('.rc/supervisor').startsWith(`${supervisor} `));
  const pid = daemons.read('.rc/options/supervised/child_pid');
  process.kill(Number(pid), 'SIGKILL');
  await eventually(() => !['', pid].includes(daemons.read('.rc/options/supervised/child_pid')));
  // With no engine to ask.
  assert.equal((await daemons.run('checkpath', '-f', daemons.path('folder/file'))).status, 0);
  const silent = [
    '--start',
    '--background',
    '--notify',
    'socket:ready',
    '--pidfile',
    '/dev/null',
    '--exec',
    '/bin/true',
  ];
  assert.match((await daemons.run('start-stop-daemon', ...silent)).stderr, /before it said that it was ready/);
  await daemons.verify(daemons.kinds);
  assert.match((await daemons.run('rc-status')).stdout, /plain +\[ +started/);
  await daemons.enter('empty');
}

describe('the C', { concurrency: 2 }, () => {
  it('builds with every warning an error', async (test) => {
    const dist = await buildCopy(test, { CFLAGS: STRICT });
    assert.ok(existsSync(`${dist}/native/addon.node`));
  });

  it('compiles against musl, and its executables work', needs('musl-gcc'), async (test) => {
    const daemons = new Daemons(test);
    // This Node cannot load an addon that is linked to musl, so that is compiled and then built as usual.
    daemons.write(
      'cc',
      '#!/bin/sh\ncase " $* " in *" -shared "*) musl-gcc "$@" && exec cc "$@" ;; *) exec musl-gcc "$@" ;; esac\n',
    );
    const dist = await buildCopy(test, { CC: daemons.path('cc'), CFLAGS: '-Werror' });
    assert.ok(!readFileSync(`${dist}/native/relay`).includes('GLIBC_'));
    await work(daemons, dist);
  });

  const runtime = execFileSync('cc', ['-print-file-name=libasan.so'], { encoding: 'utf8' }).trim();
  it('does real work under AddressSanitizer and UBSan', needs(runtime), async (test) => {
    const daemons = new Daemons(test);
    const reports = daemons.path('reports');
    mkdirSync(reports);
    // The supervisor inherits no environment, so the options are built in. Node leaves its memory to the exit.
    const options = `log_path=${reports}/report:detect_leaks=0`;
    daemons.write(
      'options.c',
      ['asan', 'ubsan']
        .map((name) => `const char *__${name}_default_options(void) { return "${options}"; }`)
        .join('\n'),
    );
    const dist = await buildCopy(test, {
      CFLAGS: `-g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all ${daemons.path('options.c')}`,
    });
    // AddressSanitizer must be in Node before the addon is, to see its allocations; and in nothing that Node starts.
    daemons.write('unload.cjs', 'delete process.env.LD_PRELOAD;');
    daemons.write(
      'node',
      `#!/bin/sh\nexport LD_PRELOAD=${runtime} ASAN_OPTIONS=${options} UBSAN_OPTIONS=${options}
       exec '${process.execPath}' --require ${daemons.path('unload.cjs')} "$@"`,
    );
    rmSync(`${dist}/node`);
    symlinkSync(daemons.path('node'), `${dist}/node`);
    for (const part of ['command', 'executor', 'relay', 'keeper', 'addon.node'])
      assert.ok(readFileSync(`${dist}/native/${part}`).includes('__asan_report_'), part);
    const reported = () => readdirSync(reports).map((name) => daemons.read(`reports/${name}`));
    await work(daemons, dist).finally(() => assert.deepEqual(reported(), []));
  });
});
