/**
 * The terminal of a service with `tty: yes`. Each launch gets a new one, so that no mode outlasts a crash, while the
 * screen and its viewers go on. The holder has both ends, so no death of a supervisor hangs the program up.
 */
import { fchmodSync, fchownSync } from 'node:fs';
import type { Shown } from '../../control/protocol';
import { TerminalText, type ScreenState } from '../../formats/terminal-text';
import type { Launch } from '../../model/launch';
import type { RunId } from '../../model/supervision';
import type { Cancel } from '../../system/clock';
import { readSome } from '../../system/descriptors';
import { bestEffort, readJson, replaceFile } from '../../system/files';
import { checkedList, native } from '../../system/native';
import { watch, type Watch } from '../../system/poller';
import type { SupervisorContext } from '../context';

export interface Viewer {
  show(shown: Shown): void;
  /** It does not read just now, as when it is suspended. */
  isBehind(): boolean;
  closed: Promise<void>;
}

type Size = [rows: number, columns: number];

const SAVE_MS = 200;
/** Long enough for a program to notice one size before the next. */
const REDRAW_MS = 100;
const TYPING_PAUSE_MS = 20;
/** Bounds the last reads, since a process that is left may never pause. */
const MOST_LAST_READS = 64;

export class ServiceTerminal {
  private text = new TerminalText();
  private size: Size = [24, 80];
  private master?: { fd: number; watching: Watch };
  /** Each with whether it has missed output. */
  private readonly viewers = new Map<Viewer, boolean>();
  private typed = Buffer.alloc(0);
  private cancelTyping?: Cancel;
  private cancelSave?: Cancel;
  private end = (): void => {};
  private readonly ended = new Promise<void>((resolve) => (this.end = resolve));

  constructor(
    private readonly context: SupervisorContext,
    private readonly owner: RunId,
    private readonly log: (bytes: Buffer) => void,
  ) {}

  /** Returns the launch with a new terminal as its own. */
  open(launch: Launch): Launch {
    const { holder } = this.context;
    holder.resume();
    const [master, slave] = checkedList(native.openTerminal(), 'cannot make a terminal');
    holder.keep(this.nameOf('master'), master);
    // While this end is open, the other never reads as ended.
    holder.keep(this.nameOf('slave'), slave);
    native.resizeTerminal(master, ...this.size);
    // The program may open it again as /dev/stdout, and nobody else may write to it.
    bestEffort(() => fchownSync(slave, launch.credentials?.uid ?? -1, -1));
    bestEffort(() => fchmodSync(slave, 0o600));
    this.read(master);
    const channel = { kind: 'descriptor', fd: slave } as const;
    const { TERM = '' } = launch.env;
    const env = ['', 'dumb'].includes(TERM) ? { ...launch.env, TERM: 'xterm-256color' } : launch.env;
    return {
      ...launch,
      env,
      channels: { ...launch.channels, 0: channel, 1: channel, 2: channel },
      takesTerminal: true,
    };
  }

  /** From an earlier supervisor. */
  resume(): void {
    const { holder, files } = this.context;
    const saved = bestEffort(() => readJson(files.screenOf(this.owner))) as (ScreenState & { size: Size }) | undefined;
    if (saved) {
      this.text = new TerminalText({ text: saved.text, modes: saved.modes });
      this.size = saved.size;
    }
    holder.take(this.nameOf('slave'));
    const master = holder.take(this.nameOf('master'));
    if (master !== undefined) this.read(master);
  }

  /** Call it when the program has ended. */
  hangUp(): void {
    if (!this.master) return;
    for (let reads = 0; reads < MOST_LAST_READS && this.readOnce(); reads++);
    this.master.watching.stop();
    this.master = undefined;
    this.typed = Buffer.alloc(0);
    for (const end of ['master', 'slave'] as const) this.context.holder.drop(this.nameOf(end));
    if (this.text.state.modes.length > 0) this.heard(this.text.reset);
  }

  close(): void {
    this.hangUp();
    this.cancelSave?.();
    this.cancelTyping?.();
    this.end();
  }

  /** Resolves when the viewer or the run has gone. */
  async attach(viewer: Viewer): Promise<void> {
    this.viewers.set(viewer, false);
    viewer.show({ text: this.text.replay, isReplay: true });
    await Promise.race([viewer.closed, this.ended]);
    this.viewers.delete(viewer);
  }

  resize(...size: Size): void {
    const [rows, columns] = size;
    this.size = size;
    this.saveSoon();
    if (!this.master) return;
    // The screen that was replayed may lack its beginning, and only a change of size has the program draw it anew.
    const redraws = this.text.isFullScreen;
    native.resizeTerminal(this.master.fd, rows, redraws ? Math.max(1, columns - 1) : columns);
    if (redraws)
      this.context.clock.after(REDRAW_MS, () => this.master && native.resizeTerminal(this.master.fd, ...this.size));
  }

  /** Keys wait while the program does not read, and are dropped while there is no program. */
  type(keys: Buffer): void {
    if (!this.master) return;
    this.cancelTyping?.();
    const waiting = Buffer.concat([this.typed, keys]);
    this.typed = waiting.subarray(Math.max(0, native.write(this.master.fd, waiting)));
    if (this.typed.length > 0)
      this.cancelTyping = this.context.clock.after(TYPING_PAUSE_MS, () => this.type(Buffer.alloc(0)));
  }

  private nameOf(end: 'master' | 'slave'): string {
    return `${this.owner.token}.${this.owner.service}/${end}`;
  }

  private read(fd: number): void {
    this.master = { fd, watching: watch(fd, () => this.readOnce()) };
  }

  private readOnce(): boolean {
    const bytes = this.master ? readSome(this.master.fd) : 'later';
    // The program has hung its own terminal up.
    if (bytes === 'ended') this.master?.watching.stop();
    if (typeof bytes === 'string') return false;
    this.heard(bytes.toString('latin1'));
    return true;
  }

  private heard(text: string): void {
    const logged = this.text.push(text);
    if (logged) this.log(Buffer.from(logged, 'latin1'));
    this.saveSoon();
    for (const [viewer, hasMissed] of this.viewers) {
      this.viewers.set(viewer, hasMissed || viewer.isBehind());
      if (!this.viewers.get(viewer)) viewer.show({ text });
    }
  }

  /** It also brings up to date the viewers that have missed output, once they read again. */
  private saveSoon(): void {
    this.cancelSave ??= this.context.clock.after(SAVE_MS, () => {
      this.cancelSave = undefined;
      const saved = JSON.stringify({ ...this.text.state, size: this.size });
      bestEffort(() => replaceFile(this.context.files.screenOf(this.owner), saved, 0o600));
      for (const [viewer, hasMissed] of this.viewers) {
        if (!hasMissed) continue;
        if (viewer.isBehind()) return this.saveSoon();
        this.viewers.set(viewer, false);
        viewer.show({ text: this.text.replay, isReplay: true });
      }
    });
  }
}
