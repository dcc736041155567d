import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { enter } from '../../../src/store/records/state-machine';
import { sleep } from '../../../src/system/clock';
import { World } from './world';

const STACK = { db: '', web: 'need db', top: 'need web' };

describe('one caller', () => {
  it('tries a failed dependency once, and starts nothing that needs it', async () => {
    const world = new World({ db: '', a: 'need db', b: 'need db', c: 'want db', top: 'want a b c' });
    world.script = async ({ service }) => service.name === 'db' && 'broken';
    assert.equal(await world.run('start', 'top'), true);
    assert.equal(world.takeTrace(), '+db +c +top');
    assert.match(world.messages.join('\n'), /cannot start a as db would not start/);
  });

  it('starts each service the moment that its own needs are up', async () => {
    const world = new World({ slow: '', quick: '', next: 'need quick', top: 'need slow next' });
    world.script = ({ service }) => sleep(world.clock, service.name === 'slow' ? 1000 : 10);
    const request = world.caller().start('top');
    await world.clock.advance(20);
    assert.deepEqual(world.states(), { next: 'started', quick: 'started', slow: 'starting', top: 'stopped' });
    await world.finish(request);
  });

  it('returns from a restart with the dependents back, even when the service would not stop', async () => {
    const world = new World(STACK);
    await world.run('start', 'top');
    assert.equal(await world.run('restart', 'db'), true);
    assert.equal(world.takeTrace(), '+db +web +top -top -web -db +db +web +top');
    world.script = async ({ service }) => service.name === 'db' && 'refuses';
    assert.equal(await world.run('restart', 'db'), false);
    assert.equal(world.takeTrace(), '-top -web -db +web +top');
  });

  it('revives a crashed service', async () => {
    const world = new World(STACK);
    await world.run('start', 'db');
    world.running.clear();
    assert.equal(await world.run('start', 'db'), true);
    assert.equal(world.takeTrace(), '+db +db');
  });

  it('schedules a start behind an inactive service, and runs it when that comes up', async () => {
    const world = new World(STACK);
    world.script = async ({ service, background }) =>
      void (service.name === 'db' && !background && world.store.update('db', (record) => enter(record, 'inactive', 0)));
    assert.equal(await world.run('start', 'top'), false);
    assert.deepEqual(world.store.get('top').waitingFor, ['db']);
    assert.equal(await world.run('start', 'db', { background: true }), true);
    assert.equal(world.takeTrace(), '+db +db +web +top');
  });

  it('launches nothing more once it is interrupted', async () => {
    const world = new World(STACK);
    const caller = world.caller();
    const request = caller.start('top');
    await world.clock.advance(5);
    caller.jobRunner.interrupted = true;
    assert.equal(await world.finish(request), false);
    assert.deepEqual(world.states(), { db: 'started', top: 'stopped', web: 'stopped' });
  });

  it('keeps the durations in its history true when the date jumps', async () => {
    const world = new World(STACK);
    const request = world.caller().start('db');
    world.clock.jumpWall(-86_400_000);
    await world.finish(request);
    const [starting, started] = world.history.events();
    assert.equal(started.time - starting.time, 10);
  });
});

describe('several callers', () => {
  it('share one start', async () => {
    const world = new World(STACK);
    const requests = [1, 2, 3].map(() => world.caller().start('top'));
    assert.deepEqual(await world.finish(Promise.all(requests)), [true, true, true]);
    assert.equal(world.takeTrace(), '+db +web +top');
  });

  it('undo the start of one that was killed', async () => {
    const world = new World(STACK);
    const killed = world.caller();
    void killed.start('web');
    await world.clock.advance(15);
    killed.kill();
    assert.equal(await world.run('start', 'web'), true);
    assert.equal(world.takeTrace(), '+db +web +web');
    assert.ok(world.history.events().some(({ cause }) => cause === 'its caller was killed'));
  });

  it('clear away a daemon that was about to be launched by one that was killed', async () => {
    const world = new World(STACK);
    const daemon = { argv: [], launchedAt: 1, launching: true };
    const killed = world.caller();
    killed.jobRunner.execute = () =>
      killed.records.daemons.launching('db', daemon).then(() => new Promise(killed.kill));
    void killed.start('db');
    await world.clock.advance(1);
    const next = world.caller();
    const cleared = [];
    next.jobRunner.clearAway = async ({ daemons }) => void cleared.push(...daemons);
    assert.equal(await world.finish(next.start('db')), true);
    assert.deepEqual(cleared, [daemon]);
  });

  it('keep the record of a crashed daemon until it is cleared away', async () => {
    const world = new World(STACK);
    await world.run('start', 'db');
    const { daemons } = world.store.get('db');
    world.running.delete('db');
    const killed = world.caller();
    killed.jobRunner.clearAway = () => new Promise(killed.kill);
    void killed.start('db');
    await world.clock.advance(1);
    assert.equal(world.store.stateOf('db'), 'starting');
    assert.deepEqual(world.store.get('db').daemons, daemons);
  });

  for (const how of ['killed', 'interrupted']) {
    it(`finish a stop that was ${how} before they rely on its daemon`, async () => {
      const world = new World(STACK);
      await world.run('start', 'db');
      const caller = world.caller();
      world.script = () => sleep(world.clock, 10).then(() => 'cut short');
      void caller.stop('db');
      await world.clock.advance(5);
      if (how === 'killed') caller.kill();
      else caller.jobRunner.interrupted = true;
      await world.clock.advance(5);
      world.script = async () => {};
      assert.equal(await world.run('start', 'web'), true);
      assert.equal(await world.run('start', 'db'), true);
      assert.equal(world.takeTrace(), '+db -db -db +db +web');
    });
  }

  it('refuse exactly one of the waits in a loop of scripts that start one another', async () => {
    const next = { a: 'b', b: 'c', c: 'a' };
    const world = new World({ a: '', b: '', c: '' });
    const inner = [];
    world.script = async ({ service }, line) => {
      await sleep(world.clock, 1);
      inner.push(await world.caller(line).start(next[service.name]));
    };
    await world.finish(Promise.all(Object.keys(next).map((name) => world.caller().start(name))));
    assert.deepEqual(inner, [false, true, true]);
  });
});

describe('a stop overtakes a start', () => {
  async function queuedBehindSlow(depends, root) {
    const world = new World({ slow: '', ...depends });
    world.script = ({ service }) => sleep(world.clock, service.name === 'slow' ? 400 : 10);
    const request = world.caller().start(root);
    await world.clock.advance(50);
    return { world, request };
  }

  it('that is queued, and the start fails', async () => {
    const { world, request } = await queuedBehindSlow({ app: 'need slow' }, 'app');
    assert.equal(await world.run('stop', 'app'), true);
    assert.equal(world.store.stateOf('slow'), 'starting');
    assert.equal(await world.finish(request), false);
    assert.deepEqual(world.states(), { app: 'stopped', slow: 'started' });
    assert.equal(world.history.events({ service: 'app' }).at(-1).reason, 'cancelled');
  });

  it('of a queued dependent, which would bring the service back', async () => {
    const { world, request } = await queuedBehindSlow({ db: '', app: 'need slow db' }, 'app');
    assert.equal(await world.run('stop', 'db'), true);
    assert.equal(await world.finish(request), false);
    assert.deepEqual(world.states(), { app: 'stopped', db: 'stopped', slow: 'started' });
  });

  it('unless another start follows it', async () => {
    const { world, request } = await queuedBehindSlow({ app: 'need slow', top: 'need app' }, 'top');
    await world.run('stop', 'top');
    const again = world.caller().start('top');
    assert.deepEqual(await world.finish(Promise.all([request, again])), [true, true]);
  });

  it('that a restart has yet to make', async () => {
    const world = new World(STACK);
    await world.run('start', 'web');
    const restart = world.caller().restart('db');
    await world.clock.advance(5);
    assert.deepEqual(await world.finish(Promise.all([restart, world.caller().stop('db')])), [false, true]);
    assert.deepEqual([...world.running], []);
  });

  it('that waits for its daemon, which is then stopped as usual', async () => {
    const world = new World(STACK);
    world.script = ({ action }) => (action === 'start' ? new Promise(() => {}) : sleep(world.clock, 10));
    const request = world.caller().start('web');
    await world.clock.advance(5);
    assert.deepEqual(await world.finish(Promise.all([request, world.caller().stop('db')])), [false, true]);
    assert.equal(world.takeTrace(), '+db -db');
  });
});

describe('conflicts', () => {
  it('keep a service from starting when its rival will not stop', async () => {
    const world = new World({ a: 'conflict b', b: '' });
    await world.run('start', 'b');
    world.script = async () => 'refuses';
    assert.equal(await world.run('start', 'a'), false);
    assert.equal(world.takeTrace(), '+b -b');
  });

  it('stop nothing for a start that would be refused anyway', async () => {
    const world = new World({ a: 'conflict b; need ghost', b: '' });
    await world.run('start', 'b');
    assert.equal(await world.run('start', 'a'), false);
    assert.equal(world.takeTrace(), '+b');
  });

  it('leave out a service that is only wanted', async () => {
    const world = new World({ a: 'conflict b', b: '', top: 'want b; need a' });
    assert.equal(await world.run('start', 'top'), true);
    assert.equal(world.takeTrace(), '+a +top');
  });

  it('with a virtual name make its providers exclude one another', async () => {
    const world = new World({ a: 'provide ntp; conflict ntp', b: 'provide ntp' });
    for (const name of ['a', 'b']) assert.equal(await world.run('start', name), true);
    assert.equal(world.takeTrace(), '+a -a +b');
  });
});

describe('a stop during a restart', () => {
  for (const delay of [0, 5, 10, 15, 20, 25, 30, 35, 45, 55, 65])
    it(`stands when it comes ${delay} ms after the restart`, async () => {
      const world = new World(STACK);
      await world.run('start', 'top');
      const restarter = world.caller();
      restarter.jobRunner.obstaclesTo = () => sleep(world.clock, 22).then(() => new Map());
      const restarting = restarter.restart('web');
      const stopping = sleep(world.clock, delay).then(() => world.caller().stop('web'));
      const [, hasStopped] = await world.finish(Promise.all([restarting, stopping]));
      assert.equal(hasStopped, true);
      assert.deepEqual(world.states(), { db: 'started', web: 'stopped', top: 'stopped' });
    });
});
