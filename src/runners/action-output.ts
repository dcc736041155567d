/** What a start or a stop prints: shown as it comes, and kept for `unitrc logs`. */
import { fstatSync } from 'node:fs';
import { NO_CHANNELS, type Channel } from '../model/launch';
import type { Action } from '../model/state';
import { bracketed } from '../report/colour';
import { padding, widthOf } from '../report/columns';
import type { Terminal } from '../report/terminal';
import type { LineSplitter, Logs } from '../store/logs/logs';
import type { Clock } from '../system/clock';
import {
  Reader,
  STDERR,
  STDIN,
  STDOUT,
  close,
  isTerminal,
  makeSharedPipe,
  sharedPath,
  writeAll,
} from '../system/descriptors';
import { bestEffort } from '../system/files';
import { native } from '../system/native';
import { spawnSimple } from '../system/spawn';

const NEWLINE = 10;
const UNWATCHED_MS = 40;
const SAME_MOMENT_MS = 5;
const MOST_KEPT_LINES = 1000;
const MOST_HELD_BACK = 2000;

export class Outputs {
  /** The process that started this one prints the logs as JSON records, and what actions print with them. */
  readonly areOnlyLogged = process.env.UNITRC_UNDER_INIT === 'json';
  /** The service that is being run for its output. What its start prints goes unlabelled to our own descriptors. */
  passesThrough?: string;
  /** Above 0 while actions run side by side: then each line carries its service's name. */
  private nameWidth = 0;
  /** Pipes that something which a script left running still writes to, with where they lead. */
  private readonly lingering = new Map<Reader, number>();
  private readonly unwatched: Reader[] = [];
  private targets?: number[];
  /** Set while an interactive action has the terminal: the others' lines wait here, so that its question stays in sight. */
  private heldBack?: [target: number, bytes: Buffer][];

  constructor(
    readonly terminal: Terminal,
    readonly logs: Logs,
    readonly clock: Clock,
  ) {}

  /** `sharedWidth` is set when daemons' logs share this output. Even an action that runs alone is then labelled. */
  arrange(services: string[], isParallel: boolean, sharedWidth?: number): void {
    this.nameWidth =
      (isParallel && services.length > 1) || sharedWidth !== undefined
        ? services.reduce((width, name) => Math.max(width, widthOf(name)), sharedWidth ?? 0)
        : 0;
  }

  /** Most actions end within moments. Until then their pipes can hold what they print, without waking us for each word. */
  watchSoon(reader: Reader): void {
    if (this.unwatched.push(reader) === 1)
      this.clock.after(UNWATCHED_MS, () => this.unwatched.splice(0).forEach((each) => each.watch()));
  }

  /** An interactive action has the terminal as if it ran alone, until `releaseTerminal`. */
  open(service: string, action: Action, isInteractive = false): ActionOutput {
    if (isInteractive && isTerminal(STDIN)) this.heldBack = [];
    const isLabelled = this.nameWidth > 0 && service !== this.passesThrough && (!isInteractive || this.areOnlyLogged);
    return new ActionOutput(this, service, action, isLabelled ? service + padding(service, this.nameWidth) : undefined);
  }

  get isTerminalTaken(): boolean {
    return this.heldBack !== undefined;
  }

  releaseTerminal(): void {
    const held = this.heldBack ?? [];
    this.heldBack = undefined;
    for (const [target, bytes] of held) this.terminal.write(target, bytes);
  }

  writeLabelled(target: number, bytes: Buffer): void {
    if (!this.heldBack || this.heldBack.length >= MOST_HELD_BACK) this.terminal.write(target, bytes);
    else this.heldBack.push([target, bytes]);
  }

  /** Where both lead to the same place, one pipe serves and keeps their order. */
  distinctTargets(): number[] {
    const placeOf = (fd: number): string | undefined =>
      bestEffort(() => [fstatSync(fd)].map(({ dev, ino }) => `${dev}:${ino}`)[0]);
    return (this.targets ??= placeOf(STDOUT) === placeOf(STDERR) ? [STDOUT] : [STDOUT, STDERR]);
  }

  linger(reader: Reader, target: number): void {
    this.lingering.set(reader, target);
  }

  /** Hands each pipe that is still written to over to a `cat`, or its writer would die of SIGPIPE when we exit. */
  close(): void {
    for (const [reader, target] of this.lingering) {
      reader.drain();
      if (!reader.isOpen) continue;
      // Holding a caller's pipe open would make `$(rc-service ...)` wait for the daemon's end. Init has no such caller.
      const status = bestEffort(() => fstatSync(target));
      const isCallersPipe =
        !status || ((status.isFIFO() || status.isSocket()) && process.env.UNITRC_UNDER_INIT === undefined);
      native.setFlags(reader.fd, 0);
      const channels: Record<number, Channel> = { ...NO_CHANNELS, 0: { kind: 'descriptor', fd: reader.fd } };
      if (!isCallersPipe) channels[1] = { kind: 'descriptor', fd: target };
      const argv = ['sh', '-c', 'trap "" PIPE HUP; cat || exec cat >/dev/null'];
      const env = { PATH: '/bin:/usr/bin' };
      bestEffort(() => spawnSimple({ program: '/bin/sh', argv, env, directory: '/', newSession: true, channels }));
      reader.close();
    }
  }
}

export class ActionOutput {
  private readonly kept: string[] = [];
  private readonly splitters = new Map<number, LineSplitter>();
  private readonly readers = new Map<Reader, number>();
  private keptSince = 0;
  private readonly heldOpen: number[] = [];
  private ended = false;

  /** `label` is unset when the action has the terminal to itself. */
  constructor(
    private readonly outputs: Outputs,
    private readonly service: string,
    private readonly action: Action,
    private readonly label?: string,
  ) {}

  get isSideBySide(): boolean {
    return this.label !== undefined;
  }

  get isOnlyLogged(): boolean {
    return this.outputs.areOnlyLogged;
  }

  /** For a process that runs already, and opens them by itself. */
  paths(): string[] {
    const writers = this.openPipes();
    this.heldOpen.push(...writers);
    return writers.map(sharedPath);
  }

  /** Descriptors for one process. `release` closes our copies once it has been started. */
  channels(): { channels: Record<number, Channel>; release: () => void } {
    const alone = !this.isSideBySide;
    const writers = this.openPipes();
    const [out, error = out] = writers.map((fd): Channel => ({ kind: 'descriptor', fd })) as [Channel, Channel?];
    return {
      channels: { 0: { kind: alone ? 'inherit' : 'null' }, 1: out, 2: error },
      release: () => writers.forEach(close),
    };
  }

  /** `isPassedThrough` is for the bytes that the terminal is not to divert. */
  write(target: number, bytes: Buffer, isPassedThrough = false): void {
    let splitter = this.splitters.get(target);
    if (!splitter) this.splitters.set(target, (splitter = this.outputs.logs.splitter()));
    if (isPassedThrough) writeAll(target, bytes);
    else if (this.label === undefined) {
      this.outputs.terminal.write(target, bytes);
      this.outputs.terminal.lineIsOpen = bytes.at(-1) !== NEWLINE;
    }
    this.take(target, splitter.push(bytes));
  }

  drain(): void {
    this.heldOpen.splice(0).forEach(close);
    for (const reader of this.readers.keys()) reader.drain();
  }

  end(): void {
    this.drain();
    for (const [target, splitter] of this.splitters) this.take(target, splitter.flush());
    this.flushKept();
    this.ended = true;
    for (const [reader, target] of this.readers) if (reader.isOpen) this.outputs.linger(reader, target);
  }

  /** Returns the writing ends. */
  private openPipes(): number[] {
    const isPassedThrough = this.action === 'start' && this.service === this.outputs.passesThrough;
    return this.outputs.distinctTargets().map((target) => {
      // A terminal, so that the script may colour its output and prompt as it would without us.
      const terminal = !this.isSideBySide && isTerminal(target) ? native.makeTerminal(target) : -1;
      const [readingEnd, writingEnd] = typeof terminal === 'number' ? makeSharedPipe() : terminal;
      const reader = new Reader(readingEnd, (bytes) => this.write(target, bytes, isPassedThrough), undefined, {
        background: true,
        later: this.isSideBySide,
      });
      if (this.isSideBySide) this.outputs.watchSoon(reader);
      this.readers.set(reader, target);
      return writingEnd;
    });
  }

  private take(target: number, lines: string[]): void {
    if (lines.length === 0) return;
    if (this.label !== undefined && !this.outputs.areOnlyLogged) this.showLabelled(target, lines, this.label);
    // Lines that come together are written together.
    const now = this.outputs.clock.wall();
    if (now - this.keptSince > SAME_MOMENT_MS) this.flushKept();
    if (this.kept.length === 0) this.keptSince = now;
    // eslint-disable-next-line no-control-regex
    for (const line of lines) this.kept.push(line.replace(/\x1b\[[\d;]*[a-zA-Z]/g, ''));
    if (this.ended || this.outputs.areOnlyLogged || this.kept.length > MOST_KEPT_LINES) this.flushKept();
  }

  private flushKept(): void {
    this.outputs.logs.append(this.service, this.action, this.keptSince, this.kept.splice(0));
  }

  private showLabelled(target: number, lines: string[], label: string): void {
    const { terminal } = this.outputs;
    const paint = terminal.paint(target);
    const prefix = Buffer.from(`${paint('cyan', label)} |`).toString('latin1');
    const painted = (line: string): string =>
      line.replace(/\[ (ok|!!) \]$/, (_all, word: string) => bracketed(paint, word));
    const text = lines.map((line) => `${prefix}${line.startsWith(' ') ? '' : ' '}${painted(line)}\n`).join('');
    this.outputs.writeLabelled(target, Buffer.from(text, 'latin1'));
  }
}
