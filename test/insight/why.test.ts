import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';
import { eventually } from '../support/run';
import { report } from './support';

async function why(project, name) {
  const { services, rootCauses } = await report(project, 'why', name);
  const kinds = services.map((each) => `${each.name}: ${each.reasons.map(({ kind }) => kind).join(' ')}`);
  return { kinds, rootCauses, services };
}

it('follows needs down to the failure, and shows the output of its last start alone', async (t) => {
  const project = new Project(t);
  project.script('db', 'start() { cat "$RC_ROOT/complaint"; return 1; }');
  project.traced('idle');
  project.traced('api', 'need db; provide backend');
  project.traced('web', 'need backend idle');
  project.enable('default', 'web');
  for (const complaint of ['an old trouble', 'the disk is full']) {
    project.write('complaint', `${complaint}\n`);
    await project.run('openrc', 'default');
  }
  await project.run('rc-service', 'idle', 'stop');
  const { kinds, rootCauses, services } = await why(project, 'web');
  assert.deepEqual(kinds, ['web: need runlevel', 'api: need', 'db: failed']);
  assert.deepEqual(rootCauses, ['db']);
  assert.deepEqual(
    services[2].output.map(({ text }) => text),
    ['the disk is full'],
  );
});

it('follows dependents up to the runlevel, or to the command that asked', async (t) => {
  const project = new Project(t);
  project.traced('db');
  project.traced('api', 'need db');
  project.traced('web', 'want api');
  project.traced('tool');
  project.enable('office', 'web');
  await project.run('rc-update', '-s', 'add', 'office', 'default');
  await project.run('openrc', 'default');
  await project.run('rc-service', 'tool', 'start');
  await project.run('rc-service', 'db', 'restart');
  const { kinds, services } = await why(project, 'db');
  assert.deepEqual(kinds, [
    'db: dependent started restarted',
    'api: dependent started restarted',
    'web: runlevel started',
  ]);
  assert.match(services[0].reasons[2].text, /last restart .*: rc-service db restart$/);
  assert.match(services[0].reasons[1].text, /needed by api \(runlevel default\)$/);
  assert.equal(services[2].reasons[0].text, 'it is in runlevel office, which is stacked in default');
  assert.match((await project.run('unitrc', 'why', 'tool')).stdout, /started at .*: rc-service tool start/);
});

it('finds what would keep a service from starting before anyone has tried', async (t) => {
  const project = new Project(t);
  project.traced('masked');
  project.traced('lacking', 'need nothing');
  project.traced('ying', 'need yang');
  project.traced('yang', 'need ying');
  project.unit('typo', 'program: sleep 1\nsupervize: yes');
  project.traced('top', 'need masked lacking ying typo');
  project.traced('elsewhere', 'keyword -prefix');
  project.enable('default', 'gone');
  await project.run('unitrc', 'mask', 'masked');
  const { kinds, services } = await why(project, 'top');
  assert.deepEqual(kinds.slice(1), [
    'masked: masked',
    'lacking: missing-need',
    'ying: cycle need',
    'typo: mistake',
    'yang: cycle need',
  ]);
  assert.match(services[4].reasons[0].text, /typo:3: .*supervise/);
  assert.deepEqual((await why(project, 'elsewhere')).kinds, ['elsewhere: excluded runlevel']);
  assert.deepEqual((await why(project, 'gone')).kinds, ['gone: missing runlevel']);
});

it('tells a crash, a supervisor that gave up, a wait for an inactive service and a stop', async (t) => {
  const project = new Project(t);
  project.unit('nap', 'program: exec sleep 300');
  project.unit('flaky', 'supervise: yes\nrespawn max: 1\nprogram: echo no licence; sleep 0.2; exit 7');
  project.script('link', 'start() { mark_service_inactive; }');
  project.traced('vpn', 'need link');
  project.traced('once');
  for (const name of ['nap', 'flaky', 'vpn', 'once']) await project.run('rc-service', name, 'start');
  await project.run('rc-service', 'once', 'stop');
  process.kill((await project.service('nap')).pid, 'SIGKILL');
  await eventually(async () => (await project.service('flaky')).state === 'failed');
  assert.deepEqual((await why(project, 'nap')).kinds, ['nap: crashed runlevel']);
  assert.match((await project.run('unitrc', 'why', 'flaky')).stdout, /given up.*status 7[^]*\| no licence/);
  assert.deepEqual((await why(project, 'vpn')).kinds, ['vpn: scheduled runlevel', 'link: inactive']);
  assert.deepEqual((await why(project, 'once')).kinds, ['once: stopped runlevel']);
});
