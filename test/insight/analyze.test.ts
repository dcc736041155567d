import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { it } from 'node:test';
import { Deptree } from '../../src/deptree/deptree';
import { analyze } from '../../src/insight/analyze';
import { formatSpan } from '../../src/report/measures';
import { Project } from '../support/project';
import { needs } from '../support/requirements';
import { ODD_NAME, report } from './support';

const tree = new Deptree(
  Object.entries({ cache: [], db: [], disk: [], dns: [], web: ['db', 'cache'] }).map(([name, need]) => ({
    name,
    declared: { need },
  })),
  '',
);
const start = (request, service, from, to, kind = 'started') => [
  { request, service, kind: 'starting', time: from },
  ...(to === undefined ? [] : [{ request, service, kind, time: to }]),
];
const records = (requests, actions, rest = {}) => ({
  ...{ tree, requests, now: 0, isBusy: () => false, ...rest },
  events: actions.flat().sort((a, b) => a.time - b.time),
});
const spans = (list) => list.map(({ service, offsetMs, durationMs }) => `${service} @${offsetMs} +${durationMs}`);

const BOOT = [
  { id: 1, runlevel: 'boot', began: 0, ended: 100 },
  // The clock was set in between.
  { id: 2, runlevel: 'default', began: 9000, ended: 9700 },
];
const BOOT_ACTIONS = [
  start(1, 'disk', 0, 100),
  start(2, 'cache', 9000, 9050),
  start(2, 'db', 9001, 9400),
  start(2, 'dns', 9002, 9600, 'start failed'),
  start(2, 'web', 9400, 9700),
];

it('takes the stages of a boot together, and follows the dependency that ended last', () => {
  const analysis = analyze(records(BOOT, BOOT_ACTIONS));
  assert.equal(analysis.durationMs, 800);
  assert.deepEqual(spans(analysis.criticalChain), ['disk @0 +100', 'db @101 +399', 'web @500 +300']);
  assert.equal(analysis.actions.find(({ service }) => service === 'dns').outcome, 'failed');
});

it('takes the last change that did anything, or the boot when asked', () => {
  const later = [
    ...BOOT,
    { id: 3, runlevel: 'office', began: 20_000, ended: 20_030 },
    { id: 4, runlevel: 'office', began: 30_000, ended: 30_001 },
  ];
  const history = records(later, [...BOOT_ACTIONS, start(3, 'dns', 20_000, 20_030)]);
  assert.equal(analyze(history).durationMs, 30);
  assert.equal(analyze(history, true).durationMs, 800);
});

it('counts a start that is still running up to now', () => {
  const analysis = analyze(
    records([{ id: 1, runlevel: 'default', began: 0 }], [start(1, 'db', 10)], { now: 500, isBusy: () => true }),
  );
  assert.deepEqual(
    [analysis.finished, analysis.actions[0].outcome, ...spans(analysis.actions)],
    [false, 'unfinished', 'db @10 +490'],
  );
});

it('writes times in the largest units that fit', () => {
  assert.deepEqual([0.2, 999.6, 1240, 59_990, 185_000, 7_200_000, 273_600_000].map(formatSpan), [
    '0ms',
    '1s',
    '1.24s',
    '1min',
    '3min 5s',
    '2h',
    '3d 4h',
  ]);
});

it('analyzes a real change, and draws it with names as text', needs('python3'), async (t) => {
  const project = new Project(t);
  assert.match((await project.run('unitrc', 'analyze')).stderr, /holds no change of runlevel/);
  project.script('slow', 'start() { sleep 0.2; }');
  project.traced(ODD_NAME, 'need slow');
  project.enable('default', ODD_NAME);
  await project.run('openrc', 'default');
  const { criticalChain } = await report(project, 'analyze', '--svg', 'boot.svg');
  assert.deepEqual(
    criticalChain.map(({ service }) => service),
    ['slow', ODD_NAME],
  );
  assert.ok(criticalChain[0].durationMs >= 200);
  assert.match(
    (await project.run('unitrc', 'analyze')).stdout,
    /Runlevel default was reached in [^]*2 started[^]*█ +slow/,
  );

  const input = (await project.run('unitrc', 'analyze', '--svg')).stdout;
  assert.equal(project.read('boot.svg'), input);
  const program = 'import sys, xml.etree.ElementTree as x; print(*x.parse(sys.stdin).getroot().itertext(), sep="\\n")';
  assert.ok(execFileSync('python3', ['-c', program], { input, encoding: 'utf8' }).split('\n').includes(ODD_NAME));
});
