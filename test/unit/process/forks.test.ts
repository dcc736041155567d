import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Forks } from '../../../src/process/forks';
import { belongsTo } from '../../../src/process/membership';
import { systemClock } from '../../../src/system/clock';
import { FakeProc } from './fake-proc';

const env = { RC_SVCNAME: 'app' };
const CLEAN = { status: 0 };

/** Process 10 is launched at tick 100, leaves `orphans` as 20, 21 and so on, and exits at tick `at`. */
async function outcome(test, { orphans, exit = CLEAN, at = 110, isStopped = false, claimed = 10, logger = 0 }) {
  const proc = new FakeProc(test);
  const { promise: ended, resolve: end } = withResolvers();
  const { promise: followed, resolve: follow } = withResolvers();
  const run = { id: proc.add(10, { env }), ended };
  const context = {
    clock: systemClock,
    isOurs: (pid) => belongsTo('app', {}, pid),
    isBeingStopped: () => false,
    program: '/bin/server',
    reapers: () => [1],
    helpers: () => [{ pid: logger }],
    claimed: () => claimed,
    follow(id) {
      follow();
      return { id, ended: new Promise(() => {}) };
    },
    persist: async (work) => work(),
  };
  const forks = new Forks(run, context);
  orphans.forEach((fields, index) => proc.add(20 + index, { parent: 10, startTime: 105, env, ...fields }));
  proc.ticks = at;
  if (isStopped) await forks.beforeStop();
  proc.exit(10);
  end(exit);
  await Promise.race([run.ended, followed.then(() => new Promise(setImmediate))]);
  const members = forks.members({ groups: true }).members();
  return [run.id.pid, members.map(({ pid }) => pid).sort()];
}

function withResolvers() {
  let resolve;
  const promise = new Promise((given) => (resolve = given));
  return { promise, resolve };
}

const CASES = [
  ['what a program forks as it exits is followed', { orphans: [{}] }, [20, [20]]],
  ['however late that is', { orphans: [{ startTime: 9000 }], at: 9010 }, [20, [20]]],
  ['so is its own fork, after a long wait for it', { orphans: [{ argv: ['/bin/server'] }], at: 9000 }, [20, [20]]],
  ['the youngest takes over, and the others are members', { orphans: [{}, { startTime: 106 }] }, [21, [20, 21]]],
  ['unless the pidfile names another', { orphans: [{}, { startTime: 106 }], claimed: 20 }, [20, [20, 21]]],
  ['a double fork keeps its group', { orphans: [{ session: 15 }, { session: 15, parent: 20 }] }, [20, [20, 21]]],
  ["a wrapper's helper is ended, and not followed", { orphans: [{}], at: 9000 }, [10, [20]]],
  ['so is what a failed program forked', { orphans: [{}], exit: { status: 1 } }, [10, [20]]],
  ['a login is left alone', { orphans: [{ startTime: 5000 }], at: 9000 }, [10, []]],
  ['even an early one, after a kill', { orphans: [{}], exit: { status: 137, signal: 9 } }, [10, []]],
  ['or after a stop', { orphans: [{}], at: 300, isStopped: true }, [10, []]],
  ['but not its own fork', { orphans: [{ argv: ['/bin/server'] }], at: 300, isStopped: true }, [10, [20]]],
  ['nor what the pidfile names', { orphans: [{}, {}], claimed: 21, at: 300, isStopped: true }, [10, [21]]],
  ["another service's orphan is left alone", { orphans: [{ env: { RC_SVCNAME: 'other' } }, { env: {} }] }, [10, []]],
  ['so is its logger', { orphans: [{}], logger: 20 }, [10, []]],
];

for (const [title, given, expected] of CASES)
  it(title, async (test) => assert.deepEqual(await outcome(test, given), expected));
