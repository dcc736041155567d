/** The engine's core with no processes: callers share a store in memory, and an action is a wait on a fake clock. */
import { Deptree } from '../../../src/deptree/deptree';
import { Lifecycle } from '../../../src/engine/lifecycle';
import { restart, start, stop } from '../../../src/engine/requests';
import { CANCELLED } from '../../../src/model/failure';
import { History } from '../../../src/store/history/history';
import { Locks } from '../../../src/store/records/locks';
import { PendingStarts } from '../../../src/store/records/pending-starts';
import { recordsOf } from '../../../src/store/records/records';
import { sleep } from '../../../src/system/clock';
import { FakeClock } from '../../support/fake-clock';
import { memoryStore } from '../../support/memory-store';
import { servicesOf } from '../deptree/graphs';

const NEVER = new Promise(() => {});

export class World {
  clock = new FakeClock();
  store = memoryStore();
  history = new History(this.store, this.clock);
  /** `+name` and `-name`, as each action begins. */
  trace = [];
  messages = [];
  /** The services whose daemons run, and those with an action under way. */
  running = new Set();
  acting = new Set();
  enabled = new Set();
  strict = true;
  width = Infinity;
  /** What an action does before it takes effect. It resolves with the reason for a failure. */
  script = (_job, _runner) => sleep(this.clock, 10);
  private cancellers = new Map();
  private alive = new Set();
  private pids = 0;

  constructor(depends) {
    this.services = new Map(servicesOf(depends).map((service) => [service.name, service]));
    this.tree = new Deptree(this.services.values(), '');
  }

  states() {
    return Object.fromEntries([...this.services.keys()].map((name) => [name, this.store.stateOf(name)]));
  }

  /** A command. `ancestors` are the scripts that it runs inside. */
  caller(ancestors = []) {
    const { store, clock, tree } = this;
    const self = { pid: ++this.pids, startTime: 1 };
    this.alive.add(self.pid);
    const isAlive = ({ pid }) => this.alive.has(pid);
    // A caller that was killed never wakes.
    const ownClock = { now: () => clock.now(), after: (ms, then) => clock.after(ms, () => isAlive(self) && then()) };
    const processes = { self, isAlive, isInside: ({ pid }) => ancestors.includes(pid) };
    const locks = new Locks(store, ownClock, processes);
    const records = recordsOf(store, { ...ownClock, wall: () => clock.wall() });
    const jobRunner = {
      interrupted: false,
      execute: (job) => this.execute(job, records, ancestors, () => isAlive(self)),
      clearAway: async ({ name, daemons }, lock) => {
        if (lock) this.acting.delete(name);
        if (daemons.length > 0) this.running.delete(name);
      },
      statusOf: ({ name, state }) => (state === 'started' && !this.running.has(name) ? 'crashed' : state),
      cancelIfWaiting: (name) => this.cancellers.get(name)?.(),
      obstaclesTo: async () => new Map(),
      addressesOf: () => [],
      waiting: () => () => {},
    };
    const messages = [];
    const say = (message) => [this.messages, messages].forEach((list) => list.push(message));
    const context = {
      ...{ records, clock: ownClock, locks, jobRunner, tree, width: this.width, masked: new Set() },
      describeMasked: (name) => `${name} is masked`,
      pendingStarts: new PendingStarts(store, processes),
      lifecycle: new Lifecycle(records, locks, jobRunner),
      terminal: { warn: say, error: say },
      serviceOf: (name) => this.services.get(name),
      plannerInput: (stateOf) => ({ stateOf, isEnabled: (name) => this.enabled.has(name), strict: this.strict }),
      sockets: { during: (work) => work(), add() {} },
      async reread() {},
      prepare() {},
    };
    const intentFor = (service, named) => ({ cause: 'test', named: { service, ...named } });
    return {
      jobRunner,
      records,
      messages,
      start: (name, named?) => start(context, [name], intentFor(name, named)),
      stop: (name, named?) => stop(context, [name], intentFor(name, named)),
      restart: (name) => restart(context, [name], intentFor(name, {})),
      kill: () => this.alive.delete(self.pid),
    };
  }

  /** Lets time pass until the work has ended. */
  async finish(work) {
    let isOver = false;
    void work.then(
      () => (isOver = true),
      () => (isOver = true),
    );
    for (const deadline = this.clock.now() + 60_000; !isOver; await this.clock.advance(20))
      if (this.clock.now() > deadline) throw new Error('a request never ended');
    return work;
  }

  /** One command from beginning to end, as in `run('start', 'web')`. */
  run(verb, ...args) {
    return this.finish(this.caller()[verb](...args));
  }

  takeTrace() {
    return this.trace.splice(0).join(' ');
  }

  /** Uses the store as the real runners do: the runner is named first, and a daemon is on record before it runs. */
  private async execute(job, { batch, services, daemons }, ancestors, isAlive) {
    const { name } = job.service;
    const starts = job.action === 'start';
    const [runner, daemon] = [
      { pid: ++this.pids, startTime: 1 },
      { argv: [], launchedAt: 1 },
    ];
    await batch.add(() => services.setRunner(name, runner));
    if (starts) await daemons.launching(name, daemon);
    this.trace.push(`${starts ? '+' : '-'}${name}`);
    const scripted = this.script(job, [...ancestors, runner.pid]);
    this.acting.add(name);
    if (starts) {
      this.running.add(name);
      await daemons.launched(name, daemon, runner);
    }
    const cancelled = new Promise((resolve) => starts && this.cancellers.set(name, () => resolve(CANCELLED)));
    const failure = await Promise.race([scripted, cancelled]);
    if (!isAlive()) return NEVER;
    this.acting.delete(name);
    if (failure === CANCELLED) return failure;
    if (starts === Boolean(failure)) this.running.delete(name);
    return failure ? { reason: 'error', message: failure } : undefined;
  }
}
