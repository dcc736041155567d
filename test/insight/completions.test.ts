import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';
import { needs } from '../support/requirements';
import { offered } from './completing';

const OFFERS = {
  'rc-service w': 'web',
  'rc-service -D web re': 'reload restart',
  'rc-update a': 'add',
  'rc-update add d': 'db',
  'rc-update add db ': 'default empty',
  'rc-update --stack add d': 'default',
  'rc-status -i cr': 'crashed',
  'openrc e': 'empty',
  'unitrc w': 'wait why with',
  'unitrc -C why d': 'db',
  'unitrc status -n 5 db w': 'web',
  'unitrc graph --runlevel ': 'default empty',
  'unitrc graph --format m': 'mermaid',
  'unitrc unmask ': 'db',
  'unitrc up we': 'web',
  'unitrc why db ': '',
  'unitrc help wh': 'why',
  'unitrc graph --rev': '--reverse',
  'rc-depend -t needs': 'needsme',
  'start-stop-daemon --user roo': 'root',
  'unitrc why x': 'x\\$\\(touch\\ ran\\)',
};

for (const shell of ['bash', 'zsh']) {
  it(`${shell} offers services, runlevels, commands and values`, needs(shell), async (t) => {
    const project = new Project(t);
    project.script('web', 'extra_started_commands="reload"');
    for (const name of ['db', 'x$(touch ran)']) project.traced(name);
    await project.run('unitrc', 'mask', 'db');
    const lines = Object.keys(OFFERS);
    const answers = await offered(shell, lines, project.env);
    assert.deepEqual(Object.fromEntries(lines.map((line, at) => [line, answers[at].join(' ')])), OFFERS);
    assert.equal(existsSync('ran'), false);
  });

  it(`${shell} offers unitrc the services of the project that it is in`, needs(shell), async (t) => {
    const project = new Project(t);
    project.write('unitrc.yaml', 'services:\n  shopfront: { command: x }\n');
    const lines = ['unitrc restart shopf', 'unitrc --system restart shopf', 'rc-service shopf'];
    const answers = await offered(shell, lines, { PATH: project.env.PATH }, project.path('conf.d'));
    assert.deepEqual(answers, [['shopfront'], [], []]);
  });
}
