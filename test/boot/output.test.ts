import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { eventually } from '../support/run';
import { setUp, until } from './support';

describe("unitrc up's output", { concurrency: 2 }, () => {
  it('tells how each daemon ended, after its last line', async (test) => {
    const { project, up } = setUp(test);
    project.unit('plain', `program: ${until('go')}; echo last words; exit 41`);
    project.write('daemon', `#!/bin/sh\n${until('go')}\nkill -SEGV $$\n`);
    project.script('script', 'command=$RC_ROOT/daemon command_background=yes pidfile=$RC_ROOT/script.pid');
    project.unit('looping', `supervise: yes\nrespawn max: 1\nrespawn period: 0\nprogram: ${until('go')}; exit 42`);
    project.unit(
      'sick',
      `healthcheck: { program: '[ ! -e "$RC_ROOT/go" ]', interval: 50ms, start period: 0 }\ncommand: sleep 300`,
    );
    project.unit('job', 'schedule: every 200ms\nprogram: exit 43');
    project.traced('spare');
    project.enable('default', 'job', 'plain', 'script', 'looping', 'sick');
    const running = up();
    await running.shows(/is up/);
    project.write('go', '');
    await running.shows(/last words\n[^]* \* plain exited with status 41\n/);
    await running.shows(/job .*exited with status 43/);
    await running.shows(/script was killed by SIGSEGV/);
    await running.shows(/looping exited with status 42/);
    await running.shows(/looping was respawned as process \d+/);
    await running.shows(/looping has failed and is given up/);
    await running.shows(/sick is unhealthy: its health check exited with status 1/);
    await project.run('rc-service', 'spare', 'start');
    await running.shows(/spare has started: rc-service spare start/);
    running.pressCtrlC();
    assert.equal((await running.done).output.match(/plain exited/g).length, 1);
    assert.match((await project.run('unitrc', 'history', 'plain')).stdout, /exited with status 41/);
  });

  it('claims no success when a daemon dies while the others start', async (test) => {
    const { project, up } = setUp(test);
    project.unit('brief', 'program: exit 3');
    project.script('slow', `depend() { after brief; }\nstart() { ${until('go')}; }`);
    project.enable('default', 'brief', 'slow');
    const running = up();
    await running.shows(/brief exited with status 3/);
    project.write('go', '');
    await running.shows(/Failed: brief\./);
    running.pressCtrlC();
    assert.doesNotMatch((await running.done).output, /is up/);
  });

  it('is nothing but records with rc_log_format=json, and keeps lines of 1 MiB whole', async (test) => {
    const { project, up } = setUp(test);
    const MIB = 1024 * 1024;
    const long = (letter, length) => `head -c ${length} /dev/zero | tr '\\0' ${letter}; echo`;
    project.write('rc.conf', 'rc_log_format=json\n');
    project.write(
      'rc.plugins/p.js',
      'exports.hook = ({ hook }) => hook === "runlevel-start-after" && console.log("hi");',
    );
    for (const name of ['a', 'b'])
      project.unit(name, `supervise: yes\nprogram: for n in 1 2 3; do ${long(name, MIB)}; done; exec sleep 300`);
    project.unit(
      'c',
      `logging: stdio\nprogram: ${long('c', MIB + 1)}; printf '"é\\033\\n' >&2; ${until('go')}; exit 3`,
    );
    project.script('script', `start() { ${long('s', 100_000)}; return 1; }`);
    project.enable('default', 'a', 'b', 'c', 'script');
    const running = up();
    await running.shows(/Failed: script/);
    project.write('go', '');
    await running.shows(/c exited with status 3/);
    await eventually(() => running.seen.stdout.length > 7 * MIB);
    running.pressCtrlC();
    const { stdout, stderr } = await running.done;
    assert.equal(stderr, '');
    const records = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    for (const record of records) assert.deepEqual(Object.keys(record), ['time', 'service', 'stream', 'text']);
    const texts = (service, stream) =>
      records.flatMap((each) => (each.service === service && each.stream === stream ? [each.text] : []));
    const lengths = (...args) => texts(...args).map(({ length }) => length);
    for (const name of ['a', 'b']) assert.deepEqual(lengths(name, 'stdout'), [MIB, MIB, MIB]);
    assert.deepEqual(lengths('c', 'stdout'), [MIB, 1]);
    assert.deepEqual(texts('c', 'stderr'), ['"é\x1b']);
    assert.deepEqual(lengths('script', 'start'), [100_000]);
    assert.ok(texts('a', 'stop').some((text) => /Stopping a/.test(text)));
    assert.ok(texts('unitrc', 'stderr').includes('ERROR: script failed to start'));
    assert.ok(texts('unitrc', 'stdout').includes('hi'));
  });
});
