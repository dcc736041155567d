import assert from 'node:assert/strict';
import { test } from 'node:test';
import { untilReady } from '../../../../src/checks/readiness';
import { DEFAULT_RESPAWN } from '../../../../src/model/supervision';
import { describeEnding } from '../../../../src/supervisor/respawn/ending';
import { SupervisedProcess } from '../../../../src/supervisor/respawn/supervised-process';
import { FakeClock } from '../../../support/fake-clock';

const HEALTH = { intervalMs: 1000, delayMs: 3000, failures: 1 };
const KILL = { signal: 9, reach: 'run' };

const phraseOf = (ending) => describeEnding(ending).replace(/ (with status|by) .*/, '');

/** Daemons that exist only as a record of what was done to them, and when. */
class FakeControl {
  clock = new FakeClock();
  processes = this;
  reports = this;
  readyChecks = this;
  events = [];
  launches = 0;
  /** What the next checks find. When it runs out they pass. */
  problems = [];
  cannotLaunch = false;
  /** It ends only by KILL. */
  deaf = false;
  stopBegun = false;
  readiness = (_ended) => Promise.resolve();
  clearing = () => Promise.resolve();
  exit = (_exit?) => {};

  note(event) {
    this.events.push(`${this.clock.now()} ${event}`);
  }

  /** What happened in this much time. */
  async during(milliseconds) {
    await this.clock.advance(milliseconds);
    return this.events.splice(0);
  }

  run() {
    const ended = new Promise((resolve) => (this.exit = (exit = { status: 1 }) => resolve(exit)));
    return { id: { pid: ++this.launches, startTime: 0 }, ended, ready: this.readiness(ended) };
  }

  async launch() {
    this.note('launch');
    this.healthy = undefined;
    if (this.cannotLaunch) throw new Error('no such file');
    return this.run();
  }

  async end(id, how?) {
    const kills = how?.signal === 9;
    this.note(kills ? 'kill' : 'end');
    if (!kills && this.deaf) return [id];
    this.exit({ status: 137, signal: 9 });
    return [];
  }

  kill = (id) => this.end(id, KILL);

  async check() {
    this.note('check');
    const summary = await this.problems.shift();
    return typeof summary === 'string' ? { summary } : summary;
  }

  async wait({ ended }) {
    if (!this.readyWhenHealthy) return;
    await untilReady(
      this.clock,
      {},
      {
        name: 'health check',
        launchedAt: this.clock.now(),
        ended: ended.then((exit) => `it ${phraseOf({ kind: 'exited', exit })}`),
        ask: () => this.check(),
        notYet: this.notHealthyYet,
      },
    );
  }

  endRemains = async () => {};
  clearAfter = () => this.clearing();
  isBeingStopped = () => this.stopBegun;
  runUnhealthy = async () => this.note('unhealthy');
  exited = (ending) => this.note(phraseOf(ending));
  healthChecked(problem) {
    this.healthy = !problem;
    if (problem) this.note(`judged: ${problem.summary}`);
  }

  notHealthyYet = ({ summary }) => this.note(`waiting: ${summary}`);
  checkDidNotCount = ({ summary }) => this.note(`not counted: ${summary}`);
  recovered = () => this.note('recovered');
  gaveUp = (ending, limit) => this.note(`gave up: it ${phraseOf(ending)}, after being ${limit}`);
  stopped = () => this.note('released');
  finished = () => !this.stopBegun && (this.note('finished'), true);
  awaitClient = (arrived) => (this.note('listening'), (this.client = arrived), () => this.note('not listening'));
}

function make({ respawn = {}, ...policy } = {}, times?) {
  const control = Object.assign(new FakeControl(), { readyWhenHealthy: policy.readyWhenHealthy });
  return {
    control,
    supervisedProcess: new SupervisedProcess(
      control,
      { ...policy, respawn: { ...DEFAULT_RESPAWN, stepMs: 0, ...respawn } },
      times,
    ),
  };
}

async function started(policy?) {
  const made = make(policy);
  await made.supervisedProcess.start();
  made.control.events = [];
  return made;
}

const diesUnready = (ended) =>
  ended.then((exit) => Promise.reject(new Error(`it ${phraseOf({ kind: 'exited', exit })}`)));

test('a daemon that runs needs no timer; one that ends is respawned after its delay, until the limit', async () => {
  const { control } = await started({ respawn: { delayMs: 500, max: 1 } });
  assert.equal(control.clock.pending, 0);
  control.exit();
  assert.deepEqual(await control.during(600), ['0 exited', '500 launch', '500 recovered']);
  control.clock.jumpWall(1e9);
  control.exit();
  assert.deepEqual(await control.during(1e6), [
    '600 exited',
    '600 gave up: it exited, after being respawned 1 time in 12 s',
  ]);
});

test('a stop during the delay, or while leftovers are being ended, cancels the respawn', async () => {
  for (const clearingMs of [0, 200]) {
    const { control, supervisedProcess } = await started({ respawn: { delayMs: 500 } });
    control.clearing = () => new Promise((resolve) => control.clock.after(clearingMs, resolve));
    control.exit();
    await control.during(100);
    void supervisedProcess.stop();
    assert.deepEqual(await control.during(1e6), [`${Math.max(100, clearingMs)} released`]);
  }
});

test('a stop during a launch ends what was launched, once however often it is asked for', async () => {
  const { control, supervisedProcess } = make();
  await Promise.all([supervisedProcess.start(), supervisedProcess.stop(), supervisedProcess.stop()]);
  assert.deepEqual(await control.during(1e6), ['0 launch', '0 end', '0 released']);
});

test('a first launch that fails, or ends before it is ready, fails the start and is not repeated', async () => {
  const absent = make();
  absent.control.cannotLaunch = true;
  await assert.rejects(absent.supervisedProcess.start(), /no such file/);
  assert.deepEqual(await absent.control.during(1e6), ['0 launch', '0 released']);
  const { control, supervisedProcess } = make();
  control.readiness = diesUnready;
  const starting = supervisedProcess.start();
  control.exit();
  await assert.rejects(starting, /it exited/);
  assert.deepEqual(await control.during(1e6), ['0 launch', '0 end', '0 released']);
});

test('a respawn that cannot be launched counts as an exit', async () => {
  const { control } = await started({ respawn: { max: 2 } });
  control.cannotLaunch = true;
  control.exit();
  const events = await control.during(1e6);
  assert.equal(events.filter((event) => event.endsWith('launch')).length, 2);
  assert.match(events.at(-1), /gave up: it could not be respawned \(no such file\)/);
});

test('a daemon that refuses to stop stays supervised, and its exit counts once', async () => {
  const { control, supervisedProcess } = await started();
  control.deaf = true;
  await assert.rejects(supervisedProcess.stop(), /process 1 refused to stop/);
  control.exit();
  assert.deepEqual(await control.during(1), ['0 end', '0 exited', '0 launch', '0 recovered']);
  await supervisedProcess.stop(KILL);
  assert.deepEqual(await control.during(1e6), ['1 kill', '1 released']);
});

test('no respawn happens while its service is stopping, but one follows a stop that fails', async () => {
  const { control } = await started();
  control.stopBegun = true;
  control.exit();
  assert.deepEqual(await control.during(900), ['0 exited']);
  control.stopBegun = false;
  assert.deepEqual(await control.during(1e6), ['1000 launch', '1000 recovered']);
});

test('checks follow the delay and the interval, and only failures in a row count', async () => {
  const { control } = await started({ health: { ...HEALTH, failures: 2 } });
  control.problems = ['bad', undefined, 'bad', 'worse'];
  control.deaf = true;
  assert.deepEqual(await control.during(5999), ['3000 check', '4000 check', '5000 check']);
  assert.deepEqual(
    await control.during(1),
    [
      'check',
      'judged: worse',
      'unhealthy',
      'end',
      'kill',
      'was ended when its health check worse',
      'launch',
      'recovered',
    ].map((event) => `6000 ${event}`),
  );
  assert.deepEqual(await control.during(3000), ['9000 check']);
});

test('a delay with no interval is one check', async () => {
  const { control } = await started({ health: { ...HEALTH, intervalMs: 0 } });
  assert.deepEqual(await control.during(1e6), ['3000 check']);
});

test('a late verdict on one process is not held against the next', async () => {
  const { control } = await started({ health: HEALTH });
  control.problems = [new Promise((resolve) => control.clock.after(4000, () => resolve('bad')))];
  await control.during(3500);
  control.exit();
  assert.deepEqual(await control.during(2000), ['3500 exited', '3500 launch', '3500 recovered']);
});

test('ready when healthy: it is looked at often at first, also by a supervisor that takes over the start', async () => {
  for (const takesOver of [false, true]) {
    const { control, supervisedProcess } = make({ health: HEALTH, readyWhenHealthy: true });
    control.problems = ['not yet', 'not yet'];
    if (takesOver) supervisedProcess.resume(control.run(), true);
    void (takesOver ? supervisedProcess.started : supervisedProcess.start()).then(() => control.note('ready'));
    assert.deepEqual((await control.during(1100)).slice(takesOver ? 0 : 1), [
      '0 check',
      '25 check',
      '75 check',
      '75 ready',
      '1075 check',
    ]);
  }
});

test('a respawn that never gets ready is replaced, if it has a health check or a limit', async () => {
  for (const [policy, expected] of [
    [{ health: HEALTH }, '60000 end'],
    [{ health: { ...HEALTH, startPeriodMs: 65_000 } }, '65000 end'],
    [{ readyTimeoutMs: 700 }, '700 end'],
    [{}, undefined],
    [{ health: HEALTH, readyTimeoutMs: 0 }, undefined],
  ]) {
    const { control } = await started(policy);
    control.readiness = diesUnready;
    control.exit();
    assert.equal(
      (await control.during(70_000)).find((event) => event.endsWith(' end')),
      expected,
    );
  }
});

test("a new supervisor goes on with the old one's count", async () => {
  const { control, supervisedProcess } = make({ respawn: { max: 2 } }, [0]);
  supervisedProcess.resume(undefined);
  assert.deepEqual(await control.during(1), ['0 ended while it had no supervisor', '0 launch', '0 recovered']);
  control.exit();
  assert.match((await control.during(1)).at(-1), /gave up/);
});

test('on demand, nothing is launched or checked until a client comes, and only failures count as respawns', async () => {
  const control = new FakeControl();
  const daemon = new SupervisedProcess(control, {
    respawn: { ...DEFAULT_RESPAWN, max: 1 },
    health: HEALTH,
    onDemand: true,
  });
  await daemon.start();
  assert.deepEqual([await control.during(5000), control.clock.pending], [['0 listening'], 0]);
  for (const [status, next] of [
    [0, 'listening'],
    [0, 'listening'],
    [1, 'listening'],
    [1, 'gave up'],
  ]) {
    control.client();
    await control.during(0);
    control.exit({ status });
    assert.match((await control.during(0)).at(-1), new RegExp(next));
  }
});

test('with respawn on failure, a daemon that exits cleanly when it is ended as unhealthy is respawned', async () => {
  const control = new FakeControl();
  control.end = async () => (control.exit({ status: 0 }), true);
  control.problems = ['failed'];
  await new SupervisedProcess(control, { respawn: DEFAULT_RESPAWN, health: HEALTH, respawnOn: 'failure' }).start();
  assert.equal((await control.during(3000)).at(-1), '3000 recovered');
  control.exit({ status: 0 });
  assert.deepEqual(await control.during(60_000), ['3000 exited', '3000 finished']);
});

test('a check that could not be made neither counts as a failure nor clears earlier ones', async () => {
  const { control } = await started({ health: { ...HEALTH, failures: 2 } });
  const unknown = { summary: 'no descriptors', inconclusive: true };
  control.problems = ['bad', unknown, unknown, 'worse'];
  const events = await control.during(6000);
  assert.deepEqual(
    events.filter((event) => /counted|judged/.test(event)),
    ['4000 not counted: no descriptors', '5000 not counted: no descriptors', '6000 judged: worse'],
  );
});

test('a start says what its check finds only once it has waited a while', async () => {
  const { control, supervisedProcess } = make({ health: HEALTH, readyWhenHealthy: true });
  control.problems = Array(7).fill('refused');
  void supervisedProcess.start();
  assert.deepEqual(
    (await control.during(3000)).filter((event) => event.includes('waiting')),
    ['1575 waiting: refused'],
  );
});

test('a respawn that meets a passing error is tried until it works or is stopped, and does not count', async () => {
  const shortage = Object.assign(new Error('no memory'), { code: 'ENOMEM' });
  for (const isStopped of [false, true]) {
    const { control, supervisedProcess } = await started({ respawn: { delayMs: 0, max: 1 } });
    Object.assign(control, { launch: () => Promise.reject(shortage), hindered: () => {} });
    control.exit();
    assert.deepEqual(await control.during(60_100), ['0 exited']);
    delete control.launch;
    if (isStopped) await supervisedProcess.stop();
    assert.deepEqual(await control.during(1000), isStopped ? ['60100 released'] : ['60250 launch', '60250 recovered']);
  }
});

test('a start whose process ended with no supervisor, before it was ready, is tried once more', async () => {
  const { control, supervisedProcess } = make();
  control.readiness = diesUnready;
  const ended = { ...control.run(), endedBy: 1 };
  control.exit();
  supervisedProcess.resume(ended, true);
  assert.deepEqual(await control.during(1), ['0 launch']);
  control.exit();
  await assert.rejects(supervisedProcess.started, /it exited/);
  assert.deepEqual(await control.during(1e6), ['1 end', '1 released']);
});

test('an exit is noticed at once while a check hangs, in a start and in a respawn', async () => {
  const hang = new Promise(() => {});
  const first = make({ health: HEALTH, readyWhenHealthy: true });
  first.control.problems = [hang];
  const failing = assert.rejects(first.supervisedProcess.start(), /before its health check passed/);
  await first.control.during(100);
  first.control.exit();
  assert.deepEqual(await first.control.during(0), ['100 end', '100 released']);
  await failing;

  const { control } = await started({ health: HEALTH, readyWhenHealthy: true, respawn: { max: 2 } });
  control.problems = [hang, hang];
  for (let exits = 0; exits < 2; exits++) {
    control.exit();
    await control.during(100);
  }
  control.exit();
  assert.match((await control.during(0)).at(-1), /^200 gave up/);
});

test('a crash loop reaches its limit however long the back-off or the clearing takes', async () => {
  for (const [respawn, clearingMs, launches] of [
    [{ max: 30, stepMs: 128 }, 0, 30],
    [{ max: 3 }, 10_000, 3],
    [{ max: 3, delayMs: 5000 }, 0, 40],
    [{ max: 10, stepMs: 5000 }, 0, 40],
    [{ max: 0 }, 0, 40],
  ]) {
    const { control } = await started({ respawn });
    control.clearing = () => new Promise((resolve) => control.clock.after(clearingMs, resolve));
    let isGivenUp = false;
    while (!isGivenUp && control.launches <= 40) {
      const before = control.launches;
      control.exit();
      while (!isGivenUp && control.launches === before)
        isGivenUp = (await control.during(100)).some((event) => event.includes('gave up'));
    }
    assert.equal(control.launches - 1, launches, JSON.stringify(respawn));
  }
});

test('in the start period, failures count only once the run has passed, after a respawn too', async () => {
  const { control } = await started({ health: { ...HEALTH, startPeriodMs: 5500 } });
  const verdicts = async (milliseconds) =>
    (await control.during(milliseconds)).filter((event) => /waiting|judged/.test(event));
  control.problems = ['cold', undefined, 'sick', 'cold', 'cold', 'cold', 'dead'];
  assert.deepEqual(await verdicts(5000), ['3000 waiting: cold', '5000 judged: sick']);
  assert.deepEqual(await verdicts(6000), [
    '8000 waiting: cold',
    '9000 waiting: cold',
    '10000 waiting: cold',
    '11000 judged: dead',
  ]);
});

test('a respawn that dies before it is ready has its exit noted before its remains have ended', async () => {
  const { control } = await started();
  control.readiness = diesUnready;
  control.exit();
  await control.during(100);
  control.end = () => new Promise(() => {});
  control.exit();
  assert.equal((await control.during(0))[0], '100 exited');
});

test("a roll's new run that never gets ready is ended after a minute, unless it has a limit of its own", async () => {
  for (const [policy, expected] of [
    [{}, ['0 launch', '60000 end', '60000 released']],
    [{ readyTimeoutMs: 0 }, ['0 launch']],
  ]) {
    const { control, supervisedProcess } = make(policy);
    control.readiness = diesUnready;
    supervisedProcess.tryOut().catch(() => {});
    assert.deepEqual(await control.during(1e6), expected);
  }
});
