import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseSchedule } from '../../../../src/formats/schedule';
import { ScheduledJob } from '../../../../src/supervisor/jobs/scheduled-job';
import { timetableOf } from '../../../../src/supervisor/jobs/timetable';
import { Turns } from '../../../../src/supervisor/jobs/turns';
import { FakeClock } from '../../../support/fake-clock';

// In 2026 its clocks go from 02:00 to 03:00 on 29 March, and from 03:00 back to 02:00 on 25 October.
process.env.TZ = 'Europe/Berlin';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

/** A job whose runs exist only as a list of the times at which they began. */
class World {
  clock = new FakeClock();
  processes = this;
  reports = this;
  alarms = new Set();
  runs = [];
  results = [];
  runMs = 0;
  exit = { status: 0 };
  cannotLaunch = false;
  runId = { service: 'job' };
  files = { load: () => this.memory, save: (_name, memory) => (this.memory = memory) };
  free = Infinity;
  turns = new Turns(this.clock, () => this.free);

  constructor(schedule, date = '2026-01-10T12:00:30+01:00', tz?, settings = {}) {
    this.clock.jumpWall(Date.parse(date) - this.clock.wall());
    this.timetable = timetableOf(parseSchedule(schedule), this.clock, this.setAlarm, tz);
    const { timetable, files, turns } = this;
    this.setup = { ...settings, schedule: parseSchedule(schedule), timetable, files, turns };
    this.start();
  }

  start() {
    this.job = new ScheduledJob(this, this.setup);
    void this.job.start();
  }

  /** The service is stopped for a while, as half of a restart or not. */
  async stopFor(milliseconds, isRestart) {
    this.isBeingRestarted = () => isRestart;
    await this.job.stop();
    await this.clock.advance(milliseconds);
    this.start();
  }

  setAlarm = (wall, ring) => {
    const cancel = () => (cancelTimer(), this.alarms.delete(fire));
    const fire = () => (cancel(), ring());
    const cancelTimer = this.clock.after(wall - this.clock.wall(), fire);
    this.alarms.add(fire);
    return cancel;
  };

  setDate(by) {
    this.clock.jumpWall(by);
    for (const fire of [...this.alarms]) fire();
  }

  /** The local times of the runs that began in this much time. */
  async during(milliseconds) {
    await this.clock.advance(milliseconds);
    return this.runs.splice(0).map((time) => new Date(time).toLocaleString('sv').slice(8).replace(/:00$/, ''));
  }

  async launch() {
    if (this.cannotLaunch) throw new Error('no such file');
    this.runs.push(this.clock.wall());
    const ended = new Promise((resolve) => {
      const cancel = this.clock.after(this.runMs, () => resolve(this.exit));
      this.end = async () => (cancel(), resolve({ status: 143, signal: 15 }), []);
    });
    return { id: { pid: 1, startTime: 0 }, ended, ready: Promise.resolve() };
  }

  jobChanged(state, finished) {
    this.state = JSON.parse(JSON.stringify(state));
    if (finished) this.results.push(finished.result);
  }

  /** The supervisor is away for a while, and the next one has only the stored state. */
  async replaceSupervisor(awayMs, found?) {
    const { state } = this;
    await this.job.stop();
    this.results = [];
    await this.clock.advance(awayMs);
    this.job = new ScheduledJob(this, this.setup, state);
    this.job.resume(found);
  }

  endRemains = async () => {};
  clearAfter = async () => {};
  isBeingStopped = () => false;
  isBeingRestarted = () => false;
  hindered = () => {};
  stopped = () => {};
}

test('a time that summer time skips is run once, when the clocks change', async () => {
  const world = new World('30 2 * * *', '2026-03-28T00:00+01:00');
  assert.deepEqual(await world.during(60 * HOUR), ['28 02:30', '29 03:00', '30 02:30']);
});

test('a time that the end of summer time repeats is run once', async () => {
  const world = new World('30 2 * * *', '2026-10-24T12:00+02:00');
  assert.deepEqual(await world.during(48 * HOUR), ['25 02:30', '26 02:30']);
});

test('a job that runs in every hour keeps its pace through both changes', async () => {
  const spring = new World('30 * * * *', '2026-03-29T01:00+01:00');
  assert.deepEqual(await spring.during(3 * HOUR), ['29 01:30', '29 03:30', '29 04:30']);
  const autumn = new World('30 * * * *', '2026-10-25T01:00+02:00');
  assert.deepEqual(await autumn.during(4 * HOUR), ['25 01:30', '25 02:30', '25 02:30', '25 03:30']);
});

test("a job with a TZ of its own follows that zone's changes", async () => {
  // New York skips 02:00 to 03:00 on 8 March, and repeats 01:00 to 02:00 on 1 November. The runs are in Berlin's time.
  const inNewYork = (schedule, date) => new World(schedule, date, 'America/New_York');
  assert.deepEqual(await inNewYork('30 2 * * *', '2026-03-07T00:00Z').during(60 * HOUR), [
    '07 08:30',
    '08 08:00',
    '09 07:30',
  ]);
  assert.deepEqual(await inNewYork('30 1 * * *', '2026-11-01T00:00Z').during(48 * HOUR), ['01 06:30', '02 07:30']);
  assert.equal((await inNewYork('30 * * * *', '2026-11-01T04:00Z').during(4 * HOUR)).length, 4);
  assert.deepEqual(await new World('0 13 * * *', undefined, 'no zone').during(HOUR), ['10 13:00']);
});

test('a clock that jumps ahead makes one run for all that it skipped, and none if it skipped none', async () => {
  const world = new World('0 15 * * *');
  world.setDate(2 * HOUR);
  assert.deepEqual(await world.during(0), []);
  assert.deepEqual(await world.during(HOUR), ['10 15:00']);
  world.setDate(5 * 24 * HOUR + 30 * SECOND);
  assert.deepEqual(await world.during(24 * HOUR), ['15 15:01', '16 15:00']);
});

test('a clock that is set back a little repeats no run, and one that is set back far is followed', async () => {
  const world = new World('0 13 * * *');
  assert.deepEqual(await world.during(HOUR), ['10 13:00']);
  world.setDate(-2 * HOUR);
  assert.deepEqual(await world.during(3 * HOUR), []);
  world.setDate(-7 * 24 * HOUR);
  assert.deepEqual(await world.during(24 * HOUR), ['04 13:00']);
});

test('a job that runs in every hour does not wait for the clock to catch up', async () => {
  const world = new World('* * * * *');
  assert.deepEqual(await world.during(31 * SECOND), ['10 12:01']);
  world.setDate(-5 * SECOND);
  assert.deepEqual(await world.during(70 * SECOND), ['10 12:02']);
  world.setDate(-HOUR);
  assert.deepEqual(await world.during(MINUTE), ['10 11:03']);
});

test('an interval takes no notice of the date', async () => {
  const world = new World('every 1hour', '2026-01-10T12:00+01:00');
  world.setDate(5 * HOUR);
  assert.deepEqual(await world.during(HOUR), ['10 18:00']);
  world.setDate(-9 * HOUR);
  assert.deepEqual(await world.during(2 * HOUR), ['10 10:00', '10 11:00']);
});

for (const schedule of ['every 1min', '* * * * *']) {
  const begin = () => new World(schedule, '2026-01-10T12:00+01:00');

  test(`${schedule}: times that pass during a run are skipped`, async () => {
    const world = Object.assign(begin(), { runMs: 150 * SECOND });
    assert.deepEqual(await world.during(7 * MINUTE), ['10 12:01', '10 12:04', '10 12:07']);
  });

  test(`${schedule}: no failure ends it, and a stop does`, async () => {
    const world = Object.assign(begin(), { exit: { status: 3 } });
    assert.equal((await world.during(20 * MINUTE)).length, 20);
    world.cannotLaunch = true;
    await world.during(MINUTE);
    assert.deepEqual(world.results.slice(-2), ['exited with status 3', 'could not be launched (no such file)']);
    Object.assign(world, { cannotLaunch: false, runMs: HOUR });
    assert.deepEqual(await world.during(MINUTE), ['10 12:22']);
    await world.job.stop();
    assert.equal(world.clock.pending, 0);
  });

  test(`${schedule}: the next supervisor keeps the times, and makes one run for those that were missed`, async () => {
    const world = begin();
    await world.during(70 * SECOND);
    await world.replaceSupervisor(10 * SECOND);
    assert.deepEqual(await world.during(40 * SECOND), ['10 12:02']);
    await world.replaceSupervisor(210 * SECOND);
    assert.deepEqual(await world.during(30 * SECOND), ['10 12:05:30', '10 12:06']);
    assert.equal(world.clock.pending, 1);
  });

  test(`${schedule}: a run that ended with no supervisor is recorded and not repeated`, async () => {
    const world = Object.assign(begin(), { runMs: 10 * SECOND });
    await world.during(MINUTE);
    await world.replaceSupervisor(20 * SECOND, { id: { pid: 1 }, ended: Promise.resolve({ status: 7 }), endedBy: 1 });
    assert.deepEqual(await world.during(39 * SECOND), []);
    assert.deepEqual(world.results, ['exited with status 7']);
  });
}

const NOON = '2026-01-10T12:00+01:00';
const jobWith = (schedule, settings) => new World(schedule, NOON, undefined, settings);

for (const schedule of ['every 1hour', '0 * * * *']) {
  test(`${schedule}: a restart keeps the times, and makes up for one that it has covered`, async () => {
    const world = jobWith(schedule);
    await world.during(30 * MINUTE);
    await world.stopFor(MINUTE, true);
    assert.deepEqual(await world.during(88 * MINUTE), ['10 13:00']);
    await world.stopFor(2 * MINUTE, true);
    assert.deepEqual(await world.during(HOUR), ['10 14:01', '10 15:00']);
  });

  test(`${schedule}: a run that a stop cuts short has failed, and only a restart makes it again`, async () => {
    for (const isRestart of [true, false]) {
      const world = Object.assign(jobWith(schedule), { runMs: 10 * MINUTE });
      await world.during(61 * MINUTE);
      await world.stopFor(MINUTE, isRestart);
      assert.deepEqual(world.results, ['was cut short by a stop']);
      assert.deepEqual(await world.during(MINUTE), isRestart ? ['10 13:02'] : []);
    }
  });

  test(`${schedule}: catch up makes one run for all that were missed, and none if none was`, async () => {
    for (const catchUp of [true, false]) {
      const world = jobWith(schedule, { catchUp });
      await world.stopFor(10 * MINUTE, false);
      assert.deepEqual(await world.during(MINUTE), []);
      await world.stopFor(5 * HOUR, false);
      assert.deepEqual(await world.during(MINUTE), catchUp ? ['10 17:11'] : []);
    }
  });

  test(`${schedule}: each run has a random delay, which neither a restart nor a new supervisor loses`, async (t) => {
    const draws = [0.5, 0.1];
    t.mock.method(Math, 'random', () => draws.shift());
    const world = jobWith(schedule, { randomDelayMs: 20 * MINUTE });
    assert.deepEqual(await world.during(61 * MINUTE), []);
    await world.stopFor(MINUTE, true);
    await world.replaceSupervisor(MINUTE);
    assert.deepEqual(await world.during(HOUR), ['10 13:10', '10 14:02']);
  });
}

test('a run that was under way at a loss of power has failed, and catch up makes it again', async () => {
  const world = Object.assign(jobWith('0 13 * * *', { catchUp: true }), { runMs: HOUR });
  await world.during(61 * MINUTE);
  const after = jobWith('0 13 * * *', { catchUp: true });
  await after.job.stop();
  after.memory = world.memory;
  after.setDate(2 * HOUR);
  after.start();
  assert.deepEqual(await after.during(MINUTE), ['10 14:00']);
  assert.deepEqual(after.results, ['was cut short, as by a loss of power', 'exited with status 0']);
});

test('a run is ended at its time limit, and the schedule goes on', async () => {
  const world = Object.assign(jobWith('every 1hour', { runTimeoutMs: MINUTE }), { runMs: 5 * HOUR });
  assert.deepEqual(await world.during(2 * HOUR), ['10 13:00', '10 14:00']);
  assert.deepEqual(world.results, ['timed out after 60 s']);
});

test('a run waits out a shortage, and a stop that fails', async () => {
  const shortage = Object.assign(new Error('no memory'), { code: 'ENOMEM' });
  for (const [name, value] of Object.entries({
    free: 3,
    launch: () => Promise.reject(shortage),
    isBeingStopped: () => true,
  })) {
    const world = jobWith('every 1min');
    const usual = world[name];
    world[name] = value;
    assert.deepEqual(await world.during(70 * SECOND), []);
    world[name] = usual;
    assert.deepEqual([await world.during(SECOND), world.results], [['10 12:01:10'], ['exited with status 0']]);
  }
});

test('a run that is asked for follows the one under way, and is made once', async () => {
  const world = Object.assign(jobWith('every 1hour'), { runMs: 10 * MINUTE });
  await world.during(61 * MINUTE);
  const asked = world.job.runNow('a', () => {});
  assert.deepEqual(await world.during(30 * MINUTE), ['10 13:10']);
  assert.equal(await world.job.runNow('a', () => {}), await asked);
  assert.deepEqual(await world.during(30 * MINUTE), ['10 14:00']);
});
