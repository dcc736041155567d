/** Past a limit comes a clear refusal, within a cap on memory and on processor time, and no other service is harmed. */
import assert from 'node:assert/strict';
import { linkSync, readdirSync, statSync, truncateSync } from 'node:fs';
import { describe, it } from 'node:test';
import { LIMITS } from '../../src/model/limits';
import { LOG_FILE_BYTES } from '../../src/store/logs/logs';
import { Project, inPrivate } from '../support/project';
import { eventually } from '../support/run';

/** 512 MiB of data and 10 s of processor time for each process, which the load on the machine does not change. */
const capped = (project, ...words) =>
  project.run('sh', '-c', 'ulimit -d 524288 && ulimit -t 10 && exec "$@"', 'sh', ...words);

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');
const nested = (depth) => `program: x\nneed: ${'['.repeat(depth)}${']'.repeat(depth)}`;

const PAST_A_LIMIT = {
  'a script of 4 GiB': [
    (project) => (project.script('big', ''), truncateSync(project.path('init.d/big'), 2 ** 32)),
    /init\.d\/big: larger than the limit of 1024 KiB/,
  ],
  'a conf.d file of 4 GiB': [
    (project) => (
      project.traced('big'),
      project.write('conf.d/big', ''),
      truncateSync(project.path('conf.d/big'), 2 ** 32)
    ),
    /conf\.d\/big: larger than the limit/,
  ],
  'YAML nested 200,000 deep': [(project) => project.unit('big', nested(200_000)), /limit of 32 levels/],
  '500,000 YAML tokens': [
    (project) => project.unit('big', `program: x\nneed: [${'a,'.repeat(250_000)}]`),
    /limit of 400000 YAML tokens/,
  ],
  'aliases that multiply': [
    (project) =>
      project.unit(
        'big',
        `a0: &a0 ${'x'.repeat(100)}\n${lines(40, (n) => `a${n + 1}: &a${n + 1} [*a${n} , *a${n} ]`)}`,
      ),
    /aliases expand to more than the limit/,
  ],
  '3,000 mistakes': [
    (project) => project.unit('big', `program: x\n${lines(3000, (n) => `unknown${n}: 1`)}`),
    /2900 more mistakes are not shown/,
  ],
  'a depend() that never ends': [
    (project) => project.script('big', 'rc_start_timeout=2\ndepend() { sleep 1000; }'),
    /init\.d\/big: reading its dependencies timed out after 2 s/,
  ],
  'a depend() that prints without end': [
    (project) => project.script('big', 'depend() { yes >&2; }'),
    /init\.d\/big: it prints more than the limit/,
  ],
};

describe('limits', { concurrency: 2, timeout: 300_000 }, () => {
  for (const [what, [prepare, refusal]] of Object.entries(PAST_A_LIMIT)) {
    it(`${what} is refused`, async (test) => {
      const project = new Project(test);
      project.traced('other');
      prepare(project);
      const { status, stderr } = await capped(project, 'rc-service', 'big', 'start');
      assert.equal(status, 1, stderr);
      assert.match(stderr, refusal);
      assert.doesNotMatch(stderr, /internal error/);
      assert.ok(stderr.split('\n').length < 110, `${stderr.split('\n').length} lines`);
      assert.equal((await capped(project, 'rc-service', 'other', 'start')).status, 0);
    });
  }

  it('one service too many is refused', async (test) => {
    const project = new Project(test);
    project.traced('s');
    for (let count = 0; count < LIMITS.services; count++)
      linkSync(project.path('init.d/s'), project.path(`init.d/${count}`));
    const { status, stderr } = await capped(project, 'openrc', 'default');
    assert.equal(status, 1);
    assert.match(stderr, /^ \* .*init\.d: more than the limit of 50000 services\n$/);
  });

  it('100 MB of output with no newline leave two small files of bounded lines', async (test) => {
    const project = new Project(test);
    const flood = "head -c 100000000 /dev/zero | tr '\\0' x";
    project.script('script', `start() { ${flood}; }`);
    project.unit('daemon', `program: |\n  #!/bin/sh\n  ${flood}; echo >"$RC_ROOT/done"; exec sleep 1000`);
    for (const name of ['script', 'daemon'])
      assert.equal((await capped(project, 'sh', '-c', `rc-service ${name} start >/dev/null`)).status, 0);
    await eventually(() => project.read('done'), 120_000);
    await project.run('openrc', 'empty');
    const files = readdirSync(project.path(inPrivate('logs')))
      .filter((name) => name.includes('.log'))
      .map((name) => inPrivate(`logs/${name}`));
    assert.ok(files.length >= 2 && files.length <= 4, files.join());
    for (const file of files) {
      assert.ok(
        statSync(project.path(file)).size < 2 * LOG_FILE_BYTES,
        `${file}: ${statSync(project.path(file)).size}`,
      );
      for (const line of project.read(file).split('\n')) assert.ok(line.length < LIMITS.logLineBytes + 40);
    }
  });
});
