import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { it } from 'node:test';
import { Project } from '../support/project';
import { needs } from '../support/requirements';
import { ODD_NAME, report } from './support';

function shop(t) {
  const project = new Project(t);
  project.traced('eth', 'provide net');
  project.traced('db', 'need net');
  project.traced('cache');
  project.traced('first', 'before web');
  project.traced('web', 'need db net gone; use cache');
  return project;
}

const drawn = async (project, ...args) => (await project.run('unitrc', 'graph', ...args)).stdout.trimEnd().split('\n');

it('draws what a service depends on, and what depends on it', async (t) => {
  const project = shop(t);
  await project.run('rc-service', 'db', 'start');
  assert.deepEqual(await drawn(project, 'web'), [
    'web [stopped]',
    '├─ needs db [started]',
    '│  └─ needs net [virtual]',
    '│     └─ provided by eth [started]',
    '├─ needs net [virtual] (see above)',
    '├─ uses cache [stopped]',
    '└─ needs gone [missing]',
  ]);
  assert.deepEqual(await drawn(project, 'eth', '--reverse'), [
    'eth [started]',
    '└─ provides net [virtual]',
    '   ├─ needed by db [started]',
    '   │  └─ needed by web [stopped]',
    '   └─ needed by web [stopped]',
  ]);
});

it('draws a runlevel or everything, and the order when asked', async (t) => {
  const project = shop(t);
  project.enable('default', 'db', 'eth', 'cache');
  assert.deepEqual((await report(project, 'graph', '--runlevel', 'default')).roots, ['cache', 'db']);
  assert.deepEqual((await report(project, 'graph')).roots, ['first', 'web']);
  const { roots, edges } = await report(project, 'graph', '--order');
  assert.deepEqual(roots, ['web']);
  assert.deepEqual(
    edges.filter(({ kind }) => kind === 'after'),
    [{ from: 'web', to: 'first', kind: 'after' }],
  );
});

it('ends at a cycle, and folds a long chain', async (t) => {
  const project = new Project(t);
  for (let at = 0; at < 100; at++) project.traced(`s${at}`, `need s${(at + 1) % 100}`);
  const lines = await drawn(project, 's0');
  assert.equal(lines.filter((line) => line.includes('needs')).length, 100);
  assert.ok(lines.every((line) => line.length < 100));
});

it('keeps a name as text in DOT', needs('dot'), async (t) => {
  const project = shop(t);
  project.traced(ODD_NAME, 'need db');
  const input = (await drawn(project, ODD_NAME, '--format', 'dot')).join('\n');
  const { objects, edges } = JSON.parse(execFileSync('dot', ['-Tjson'], { input, encoding: 'utf8' }));
  const labels = objects.map(({ _ldraw_ }) => _ldraw_.find(({ op }) => op === 'T').text);
  assert.deepEqual(labels, [ODD_NAME, 'db', 'eth', 'net']);
  assert.equal(edges.length, 3);
});

it('keeps a name as text in Mermaid', async (t) => {
  const project = shop(t);
  project.traced(ODD_NAME, 'need cache');
  const lines = await drawn(project, ODD_NAME, '--format', 'mermaid');
  const [, label] = /^ {2}n0\["([\w#;]+) \(stopped\)"\]$/.exec(lines[1]);
  assert.equal(
    label.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(code)),
    ODD_NAME,
  );
  assert.equal(lines.at(-1), '  n0 -->|needs| n1');
});

it('rc-depend lists services after what they depend on', async (t) => {
  const project = shop(t);
  project.traced('wifi', 'provide net');
  const list = async (...args) => (await project.run('rc-depend', ...args)).stdout.trim();
  assert.equal(await list('web'), 'eth db web');
  assert.equal(await list('-T', '-t', 'needsme', 'db'), 'web db');
  assert.equal(await list('--stopping', 'db'), 'eth wifi db');
  project.enable('default', 'cache', 'first', 'eth', 'wifi');
  assert.equal(await list('-t', 'iuse,iafter', 'web'), 'cache first web');
  await project.run('rc-service', 'wifi', 'start');
  assert.deepEqual(
    [await list('db'), await list('-s', 'db'), await list('-a', 'db')],
    ['wifi db', 'eth wifi db', 'eth wifi db'],
  );
  assert.equal(await list('nothing'), '');

  project.write('saved.json', project.read('.rc/deptree.json'));
  project.traced('db');
  assert.deepEqual(
    [await list('-u', 'db').then((text) => text.split('\n').at(-1)), await list('-F', 'saved.json', 'db')],
    ['db', 'wifi db'],
  );
  assert.match((await project.run('rc-depend', '-F', 'init.d/db', 'db')).stderr, /failed to load deptree/);
  assert.equal((await project.run('rc-depend')).status, 1);
});
