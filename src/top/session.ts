/** One run of `unitrc top`. It holds the state, and joins it to the terminal, the services and their logs. */
import { constants } from 'node:os';
import { Workspace } from '../catalog/workspace';
import { attach } from '../control/attach';
import { isExpected, messageOf } from '../model/errors';
import { EventFeed } from '../query/event-feed';
import { HistorySource, MirrorSource } from '../query/event-sources';
import type { Paint } from '../report/colour';
import type { Root } from '../roots/root';
import { lastLines } from '../store/logs/log-reader';
import type { Store } from '../store/records/store';
import type { Clock } from '../system/clock';
import { watchFolders } from '../system/folder-watch';
import { runChange } from './change';
import { draw, mostScrolledBack } from './draw';
import { press, type Key } from './keys';
import { Paced } from './paced';
import { Readings } from './readings';
import { Screen } from './screen';
import { initialState, onScreen, patternOf, settled, type Change, type State } from './state';

/** How often the figures on the screen are read. A change of state shows at once. */
const REFRESH_MS = 2000;
const SCROLLBACK_LINES = 5000;
const NOTICE_MS = 4000;
const ENDING_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'] as const;

const WORDS: Record<Change, [doing: string, done: string]> = {
  start: ['Starting', 'Started'],
  stop: ['Stopping', 'Stopped'],
  restart: ['Restarting', 'Restarted'],
};

function complaintOf(error: unknown): string {
  if (!isExpected(error)) throw error;
  return messageOf(error);
}

/** Differs whenever the state calls for other lines of log. */
function logQueryOf({ selected, search, scrolledBack, size }: State): string {
  return JSON.stringify([selected, search, scrolledBack > 0 || size.rows]);
}

export class Session {
  private state: State;
  private readonly screen: Screen;
  private readonly readings: Readings;
  private readonly services: Paced;
  private readonly log: Paced;
  private logQuery?: string;
  private isDrawDue = false;
  private readonly warned = new Set<string>();
  private end: (status: number) => void = () => {};

  constructor(
    private readonly root: Root,
    private readonly clock: Clock,
    private readonly store: Store | undefined,
    private readonly paint: Paint,
    given: Pick<State, 'title' | 'isReadOnly' | 'confirms'>,
  ) {
    this.readings = new Readings(root, clock, store);
    this.services = new Paced(clock, () => this.readServices(), REFRESH_MS);
    this.log = new Paced(clock, () => this.followLog());
    this.screen = new Screen({
      pressed: (key) => this.pressed(key),
      invalidated: () => this.update({ size: this.screen.size }),
      hungUp: () => this.end(128 + constants.signals.SIGHUP),
    });
    this.state = initialState({ ...given, size: this.screen.size });
  }

  /** Resolves with the exit status. The process is to exit then, since timers are left behind. */
  async run(): Promise<number> {
    const { root, store, clock } = this;
    const source = store ? new HistorySource(root, store, clock) : new MirrorSource(root, clock);
    const ended = new Promise<number>((resolve) => (this.end = resolve));
    for (const signal of ENDING_SIGNALS) process.on(signal, () => this.end(128 + constants.signals[signal]));
    const feed = new EventFeed(source, this.clock, (events) => {
      for (const { service } of events) this.readings.noteChange(service);
      if (events.length > 0) this.services.ask();
    });
    const stopWatching = watchFolders(this.clock, this.state.isReadOnly ? [] : this.root.logFolders, (file) => {
      if (file?.startsWith(`${this.state.selected}.log`) ?? true) this.log.ask();
    });
    try {
      this.screen.enter();
      this.services.ask();
      return await ended;
    } finally {
      this.screen.leave();
      stopWatching();
      feed.close();
    }
  }

  /** Keys that come together, as when one is held down, share one drawing. */
  private update(changes: Partial<State>): void {
    this.state = settled({ ...this.state, ...changes });
    if (this.isDrawDue) return;
    this.isDrawDue = true;
    this.clock.after(0, () => {
      this.isDrawDue = false;
      this.redraw();
    });
  }

  private redraw(): void {
    // The time is set by the first reading. Before that, an empty table would say that there are no services.
    if (this.state.now === 0) return;
    if (this.logQuery !== logQueryOf(this.state)) this.readLog();
    const { scrolledBack } = this.state;
    if (scrolledBack > 0)
      this.state = { ...this.state, scrolledBack: Math.min(scrolledBack, mostScrolledBack(this.state)) };
    this.screen.show(draw(this.state, this.paint));
  }

  private pressed(key: Key): void {
    const shown = new Set(onScreen(this.state));
    const { state, effect } = press(this.state, key);
    this.update(state);
    if (onScreen(state).some((service) => !shown.has(service))) this.services.ask();
    if (effect?.kind === 'quit') this.end(0);
    else if (effect?.kind === 'suspend') this.screen.suspend();
    else if (effect?.kind === 'redraw') this.screen.invalidate();
    else if (effect?.kind === 'attach') void this.attach(effect.service);
    else if (effect?.kind === 'change') void this.change(effect.change, effect.service);
  }

  private async change(change: Change, service: string): Promise<void> {
    const [doing, done] = WORDS[change];
    this.update({ notice: { text: `${doing} ${service} ...` } });
    const complaint = await runChange(this.root, change, service).catch(complaintOf);
    const notice = { text: complaint ?? `${done} ${service}`, isError: complaint !== undefined };
    this.update({ notice });
    this.readings.noteChange(service);
    this.services.ask();
    // A complaint stays until the next key.
    if (!notice.isError) this.clock.after(NOTICE_MS, () => this.withdraw(notice));
  }

  private async attach(service: string): Promise<void> {
    this.screen.leave();
    const complaint = await attach(new Workspace(this.root), service).then(() => undefined, complaintOf);
    this.screen.enter();
    if (complaint !== undefined) this.update({ notice: { text: complaint, isError: true } });
  }

  private withdraw(notice: State['notice']): void {
    if (this.state.notice === notice) this.update({ notice: undefined });
  }

  /** Each reading repeats the warnings of the last. */
  private warn(text: string): void {
    if (!this.warned.has(text)) this.update({ notice: { text, isError: true } });
    this.warned.add(text);
  }

  private async readServices(): Promise<void> {
    const shown = onScreen(this.state).map(({ name }) => name);
    const changes = await this.readings
      .read(shown, (text) => this.warn(text))
      .then(
        (services) => ({ services, readError: undefined }),
        (error: unknown) => ({ readError: complaintOf(error) }),
      );
    this.update({ ...changes, now: this.clock.wall() });
  }

  /** A log that is scrolled back holds still. */
  private followLog(): void {
    if (this.state.scrolledBack > 0) return;
    this.readLog();
    this.update({});
  }

  /** Reading the end anew costs the same however much a service has printed since. */
  private readLog(): void {
    const { selected, search, scrolledBack, size, isReadOnly } = this.state;
    this.logQuery = logQueryOf(this.state);
    this.state = { ...this.state, log: [], logError: undefined };
    if (selected === undefined || isReadOnly) return;
    const query = { services: [selected], pattern: search ? patternOf(search) : undefined };
    try {
      this.state.log = lastLines(this.root, query, scrolledBack > 0 ? SCROLLBACK_LINES : size.rows);
    } catch (error) {
      this.state.logError = complaintOf(error);
    }
  }
}
