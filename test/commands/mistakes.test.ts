import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';

/** Each command line, and what its message must name. */
const MISTAKES = [
  ['rc-service nosuch start', 'nosuch'],
  ['rc-service ../init.d/app start', '../init.d/app'],
  ['rc-service --frob app start', '--frob'],
  ['rc-service --if app start', 'ambiguous'],
  ['rc-service app frob', 'frob'],
  ['rc-update add ../init.d/app default', '../init.d/app'],
  ['rc-update add app default nolevel', 'nolevel'],
  ['rc-update add app ..', '..'],
  ['rc-update del .. default', '..'],
  ['rc-update --stack add .. default', '..'],
  ['rc-status ../runlevels', '../runlevels'],
  ['rc-status --in-state frob', 'frob'],
  ['rc-status --format', '--format'],
  ['openrc ../runlevels', '../runlevels'],
  ['openrc --service nosuch start', 'nosuch'],
  ['openrc --dry-run --override empty', '--dry-run'],
  ['unitrc down ', 'empty'],
  ['openrc-run nosuch start', 'nosuch'],
  ['unitrc reload nosuch', 'nosuch'],
  ['unitrc start apq', 'did you mean app'],
];

it('a mistake on a command line gets one line that names it, and changes nothing', async (t) => {
  const project = new Project(t);
  project.traced('app');
  for (const [line, named] of MISTAKES) {
    const { status, stdout, stderr } = await project.run(...line.split(' '));
    assert.deepEqual([status, stdout, stderr.split('\n').length], [1, '', 2], `${line}: ${stderr}`);
    assert.ok(stderr.includes(named), `${line}: ${stderr}`);
  }
  assert.equal(project.trace(), '');
  assert.deepEqual(readdirSync(project.path('runlevels'), { recursive: true }).sort(), ['default', 'empty']);
});

it('an enabled file that cannot be run is named, and harms no other', async (t) => {
  const project = new Project(t);
  project.traced('sound');
  project.script('syntax', 'start() { if; }');
  project.script('limited', 'rc_start_timeout=soon\nstart() { :; }');
  project.write('init.d/binary', Buffer.from([0, 255, 1, 254]));
  project.write('init.d/unmarked', '#!/sbin/openrc-run\n', 0o644);
  project.enable('default', 'sound', 'syntax', 'limited', 'binary', 'unmarked', 'gone');
  const { status, stderr } = await project.run('openrc', 'default');
  for (const message of [
    /init.d\/syntax: .*syntax error/i,
    /limited: rc_start_timeout: 'soon'/,
    /init.d\/binary: not a service/,
    /init.d\/unmarked: not executable/,
    /gone is in runlevel default, but there is no such service/,
  ])
    assert.match(stderr, message);
  assert.equal(status, 0);
  assert.deepEqual(readdirSync(project.path('.rc/started')), ['sound']);
});

it('a restart leaves running what could not start again', async (t) => {
  const project = new Project(t);
  project.traced('masked');
  project.traced('script');
  project.unit('unit', 'program: exec sleep 300');
  project.traced('app', 'need masked script unit');
  await project.run('rc-service', 'app', 'start');
  project.trace();
  await project.run('unitrc', 'mask', 'masked');
  project.script('script', 'start() { if; }');
  project.unit('unit', 'progam: exec sleep 300');
  for (const [name, cause] of Object.entries({ masked: /is masked/, script: /syntax error/i, unit: /progam/ })) {
    const { status, stderr } = await project.run('rc-service', name, 'restart');
    assert.equal(status, 1);
    assert.match(stderr, cause);
  }
  assert.equal(project.trace(), '');
  assert.deepEqual(readdirSync(project.path('.rc/started')).sort(), ['app', 'masked', 'script', 'unit']);
});

it('openrc --service finds a service as rc-service does, with its copies', async (t) => {
  const project = new Project(t);
  project.write('unitrc.yaml', 'services:\n  step: { copies: 2, start check: done, command: "true" }\n');
  const { status, output } = await project.run('openrc', '--service', 'step', 'start');
  assert.equal(status, 0, output);
  assert.deepEqual(readdirSync(project.path('.rc/started')).sort(), ['step.1', 'step.2']);
});
