/** The engine's core with no processes: callers share a store in memory, and an action is a wait on a fake clock. */
import { Deptree } from '../../../src/deptree/deptree';
import { Lifecycle } from '../../../src/engine/lifecycle';
import { Locks } from '../../../src/store/locks';
import { restart, start, stop } from '../../../src/engine/requests';
import { History } from '../../../src/store/history';
import { Store } from '../../../src/store/store';
import { sleep } from '../../../src/system/clock';
import { FakeClock } from '../../support/fake-clock';
import { servicesOf } from '../deptree/graphs';

const NEVER = new Promise(() => {});

export class World {
  clock = new FakeClock();
  store = new Store();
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
    const locks = new Locks(store, ownClock, { self, isAlive, isInside: ({ pid }) => ancestors.includes(pid) });
    const executor = {
      interrupted: false,
      reserve: () => ({ pid: ++this.pids, startTime: 1 }),
      foresee: () => undefined,
      execute: (job) => this.execute(job, [...ancestors, job.noted.pid], () => isAlive(self)),
      clearAway: async ({ name, daemons }, lock) => {
        if (lock) this.acting.delete(name);
        if (daemons.length > 0) this.running.delete(name);
      },
      conditionOf: ({ name, state }) => (state === 'started' && !this.running.has(name) ? 'crashed' : state),
      waiting: () => () => {},
    };
    const say = (message) => this.messages.push(message);
    const context = {
      ...{ store, locks, executor, tree, width: this.width, masked: new Set() },
      lifecycle: new Lifecycle(store, this.history, locks, executor),
      terminal: { warn: say, error: say },
      serviceOf: (name) => this.services.get(name),
      plannerInput: (stateOf) => ({ stateOf, isEnabled: (name) => this.enabled.has(name), strict: this.strict }),
      planned() {},
    };
    const intentFor = (service, named) => ({ cause: 'test', named: { service, ...named } });
    return {
      executor,
      start: (name, named?) => start(context, name, intentFor(name, named)),
      stop: (name, named?) => stop(context, name, intentFor(name, named)),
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

  private async execute(job, line, isAlive) {
    const { name } = job.service;
    const starts = job.action === 'start';
    this.trace.push(`${starts ? '+' : '-'}${name}`);
    const scripted = this.script(job, line);
    this.acting.add(name);
    if (starts) {
      this.store.update(name, (record) => (record.daemons = [{ argv: [], launchedAt: 1, process: job.noted }]));
      this.running.add(name);
    }
    const failure = await scripted;
    if (!isAlive()) return NEVER;
    this.acting.delete(name);
    if (starts === Boolean(failure)) this.running.delete(name);
    return failure || undefined;
  }
}
