/** Listens to one daemon for its whole life, and acts on what sd_notify(3) lets it say. */
import type { HealthProblem } from '../../checks/probes';
import type { Exit, Launch, ProcessId } from '../../model/launch';
import type { Notify } from '../../model/supervision';
import { NotifyListener, bindNotifySocket, openNotifyEnd } from '../../process/notify';
import { heldAs, type Notes, type NotesOwner, type NotifyNote } from '../../store/daemon-notes';
import { persistently, type Cancel } from '../../system/clock';
import { bestEffort } from '../../system/files';
import { ancestorsOf, idOf, liveProcess } from '../../system/processes';
import type { SupervisorContext } from '../context';
import { describeEnd, type Run } from '../respawn/ending';

/** How long RELOADING=1 or STOPPING=1 excuses a failed health check. */
const BUSY_MS = 60_000;
/** A daemon may send STATUS= for every request that it serves. */
const STATUS_PAUSE_MS = 100;

/** For one process of the daemon. The holder has a copy of the descriptor, so no message is lost with a supervisor. */
export class Notifications {
  private readonly listener: NotifyListener;
  private busyUntil = 0;
  private status?: string;
  private cancelStatus?: Cancel;
  private watchdogMs = 0;
  private cancelWatchdog?: Cancel;
  private reportUnresponsive?: (problem: HealthProblem) => void;
  private changeMain?: (pid: number) => void;
  private isClosed = false;

  private constructor(
    private readonly context: SupervisorContext,
    private readonly owner: NotesOwner,
    private note: NotifyNote,
    fd: number,
  ) {
    this.listener = new NotifyListener(
      context.clock,
      { ...note, fd },
      (key, value) => this.heard(key, value),
      () => context.holder.drop(heldAs(owner, note)),
    );
  }

  /** Changes the launch so that the daemon can reach it. */
  static open(context: SupervisorContext, owner: NotesOwner, notify: Notify, launch: Launch): Notifications {
    context.holder.resume();
    const { fd, ...end } = openNotifyEnd(notify, launch, `${context.root.run}/notify`);
    context.notes.update(owner, { status: undefined, extendedUntil: undefined });
    const watchdogMs = notify.watchdog?.intervalMs;
    if (watchdogMs) {
      launch.env = { ...launch.env, WATCHDOG_USEC: String(Math.round(watchdogMs * 1000)) };
      launch.pidVariables = [...(launch.pidVariables ?? []), 'WATCHDOG_PID'];
    }
    return Notifications.keep(context, owner, { ...end, awaited: !notify.isReadyUnsaid, watchdogMs }, fd);
  }

  /** Puts an open end where the next supervisor finds it. */
  static keep(context: SupervisorContext, owner: NotesOwner, note: NotifyNote, fd: number): Notifications {
    context.holder.keep(heldAs(owner, note), fd);
    context.notes.update(owner, { notify: note });
    return new Notifications(context, owner, note, fd);
  }

  /** From an earlier supervisor. A socket whose holder was killed too is bound anew. */
  static takeOver(context: SupervisorContext, owner: NotesOwner): Notifications | undefined {
    const note = context.notes.of(owner).notify;
    if (!note) return undefined;
    const held = context.holder.take(heldAs(owner, note));
    if (held !== undefined) return new Notifications(context, owner, note, held);
    const { address } = note;
    const fd = address === undefined ? undefined : bestEffort(() => bindNotifySocket(address));
    return fd === undefined ? undefined : Notifications.keep(context, owner, note, fd);
  }

  get isBusy(): boolean {
    return this.context.clock.now() < this.busyUntil;
  }

  listen(pid: number): void {
    this.listener.listen(pid);
  }

  /** The run goes on with each process that MAINPID= names. `isOurs` knows processes that have left the daemon's tree. */
  follow(
    first: Pick<Run, 'id' | 'ended'>,
    isOurs: (pid: number) => boolean,
    mainChanged: (id: ProcessId) => void,
  ): Run {
    let end: (exit: Exit | undefined) => void = () => {};
    const ended = new Promise<Exit | undefined>((resolve) => (end = resolve));
    const unresponsive = new Promise<HealthProblem>((resolve) => (this.reportUnresponsive = resolve));
    const startWatchdog = (): void => this.restartWatchdog(this.note.watchdogMs ?? 0);
    const run = { id: first.id, ended, unresponsive, startWatchdog, ready: this.untilReady(ended) };
    const watch = (main: Pick<Run, 'id' | 'ended'>): void => {
      run.id = main.id;
      this.listen(main.id.pid);
      void main.ended.then((exit) => {
        this.listener.catchUp();
        if (run.id === main.id) end(exit);
      });
    };
    this.changeMain = (pid) => {
      const named = pid === run.id.pid ? undefined : liveProcess(pid);
      // It will be signalled, so it must not be a stranger.
      const belongs =
        named?.session === first.id.pid || ancestorsOf(pid).some((each) => each.pid === run.id.pid) || isOurs(pid);
      const main = named && belongs ? this.context.adopt(idOf(named)) : undefined;
      if (!main) return;
      watch(main);
      mainChanged(main.id);
    };
    watch(first);
    // Not every caller waits for it.
    run.ready.catch(() => {});
    return run;
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.cancelStatus?.();
    this.cancelWatchdog?.();
    this.listener.close();
    // The service may have a newer daemon by now.
    const isOurs = ({ notify }: Notes): boolean => notify?.address === this.note.address;
    this.context.notes.update(this.owner, { notify: undefined, status: undefined }, isOurs);
  }

  private async untilReady(ended: Run['ended']): Promise<void> {
    if (this.note.awaited) await this.listener.wait(ended.then((exit) => `it ${describeEnd(exit)}`));
  }

  private noteReadiness(): void {
    if (this.note.address === undefined) this.close();
    else this.amend({ awaited: false });
  }

  private amend(change: Partial<NotifyNote>): void {
    this.note = { ...this.note, ...change };
    this.context.notes.update(this.owner, { notify: this.note, status: this.status });
  }

  private heard(key: string, value: string): void {
    this.context.notes.hearOfTime(this.owner, key, value, this.context.clock.now());
    if (key === 'STATUS') this.showStatus(value);
    else if (key === 'READY') this.busyUntil = 0;
    else if (key === 'RELOADING' || key === 'STOPPING') this.busyUntil = this.context.clock.now() + BUSY_MS;
    else if (key === 'MAINPID' && /^[1-9]\d{0,8}$/.test(value))
      void persistently(this.context.clock, () => this.isClosed || this.changeMain?.(Number(value)));
    else if (key === 'WATCHDOG' && value === 'trigger')
      this.reportUnresponsive?.({ summary: 'was failed by WATCHDOG=trigger' });
    else if (key === 'WATCHDOG') this.restartWatchdog(this.watchdogMs);
    else if (key === 'WATCHDOG_USEC') this.setWatchdog(Number(value) / 1000);
    if (key === 'READY' && value === '1' && this.note.awaited) this.noteReadiness();
    // A daemon that is on its way down sends no more.
    if (key === 'STOPPING') this.restartWatchdog(0);
  }

  private setWatchdog(watchdogMs: number): void {
    if (!(watchdogMs >= 0)) return;
    if (watchdogMs !== this.note.watchdogMs) this.amend({ watchdogMs });
    this.restartWatchdog(watchdogMs);
  }

  private showStatus(text: string): void {
    this.status = text || undefined;
    this.cancelStatus ??= this.context.clock.after(STATUS_PAUSE_MS, () => {
      this.cancelStatus = undefined;
      this.context.notes.update(this.owner, { status: this.status });
    });
  }

  private restartWatchdog(milliseconds: number): void {
    this.cancelWatchdog?.();
    this.watchdogMs = milliseconds;
    this.cancelWatchdog = undefined;
    if (!(milliseconds > 0) || this.isClosed) return;
    const timer = this.context.clock.after(milliseconds, () => {
      // The delay may have been ours.
      this.listener.catchUp();
      if (this.cancelWatchdog === timer)
        this.reportUnresponsive?.({ summary: `got no WATCHDOG=1 in ${milliseconds / 1000} s` });
    });
    this.cancelWatchdog = timer;
  }
}
