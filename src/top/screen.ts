/** Takes over the terminal, and gives it back as it was however the process ends. */
import { readFileSync } from 'node:fs';
import { emitKeypressEvents, type Interface, type Key as NodeKey } from 'node:readline';
import type { Launch } from '../model/launch';
import { STDOUT, close, closing, makePipe, sharedPath, writeAll } from '../system/descriptors';
import { bestEffort } from '../system/files';
import { outliveTerminal } from '../system/hang-up';
import { spawnSimple } from '../system/spawn';
import type { Key } from './keys';
import type { Size } from './state';

/**
 * The alternate screen, no cursor, marks around pasted text, and no wrapping. With that last, a character that the
 * terminal draws wider than we reckon spoils no other row.
 */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?2004h\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?2004l\x1b[?25h\x1b[?1049l';

/**
 * No handler runs at SIGKILL or a crash of Node. So a shell waits on a pipe, and restores the terminal if that closes
 * without a word. It leaves the modes alone if the user's shell has already set its own.
 */
const GUARD = `modes=$(stty -g)
exec 4>&-
read -r word <&3 && exit
printf %s "$1"
case $(stty -a) in *-isig*) stty "$modes"; esac`;

/** Returns, once the guard has noted the terminal's modes, the function that dismisses it. */
function postGuard(): () => void {
  // The reading end of a pipe of ours never waits, so each is opened anew by its path.
  const [reader, writer] = makePipe();
  const [noted, noting] = makePipe();
  const launch: Launch = {
    program: '/bin/sh',
    argv: ['sh', '-c', GUARD, 'unitrc-top-guard', LEAVE],
    env: { PATH: process.env.PATH ?? '/usr/bin:/bin' },
    directory: '/',
    newSession: true,
    channels: {
      2: { kind: 'null' },
      3: { kind: 'ours', path: sharedPath(reader), access: 'read' },
      4: { kind: 'descriptor', fd: noting },
    },
  };
  // A machine that has run out of processes is one that someone wants to look at.
  void bestEffort(() => spawnSimple(launch))?.exited();
  [reader, noting].forEach(close);
  closing(noted, (fd) => readFileSync(sharedPath(fd)));
  return () => {
    writeAll(writer, '\n');
    close(writer);
  };
}

/** How long an Escape waits for the rest of a sequence. Node's own half second makes the key feel broken. */
const ESCAPE_MS = 50;

/** A terminal sends Escape and a quick key after it as it does that key with Alt, which has no meaning here. */
function keysOf({ name = '', sequence = '', ctrl, meta }: NodeKey): Key[] {
  const character = meta ? sequence.slice(1) : sequence;
  const escape = meta && name !== 'escape' ? [{ name: 'escape' }] : [];
  if (/^\P{Cc}$/u.test(character)) return [...escape, { name: character, text: character }];
  return [{ name: ctrl ? `ctrl-${name}` : name }];
}

export interface ScreenListener {
  pressed(key: Key): void;
  /** The size has changed, or what was drawn is lost. */
  invalidated(): void;
  hungUp(): void;
}

export class Screen {
  private drawn: string[] = [];
  /** Set while the terminal is ours. */
  private dismissGuard?: () => void;

  constructor(private readonly listener: ScreenListener) {
    let isPasted = false;
    emitKeypressEvents(process.stdin, { escapeCodeTimeout: ESCAPE_MS } as unknown as Interface);
    process.stdin.on('keypress', (_text, key: NodeKey) => {
      if (!this.dismissGuard) return;
      if (key.name?.startsWith('paste-')) isPasted = key.name === 'paste-start';
      else for (const each of keysOf(key)) listener.pressed({ ...each, isPasted });
    });
    process.stdin.on('end', () => listener.hungUp()).on('error', () => listener.hungUp());
    process.stdout.on('resize', () => this.invalidate()).on('error', () => listener.hungUp());
    // The message of a crash would be lost with the alternate screen, so this comes before it is printed.
    process.prependListener('uncaughtException', () => this.leave());
    process.on('SIGTSTP', this.stopAlone).on('SIGCONT', () => this.reclaim());
  }

  /** A serial line has no size. */
  get size(): Size {
    return { columns: process.stdout.columns || 80, rows: process.stdout.rows || 24 };
  }

  enter(): void {
    this.dismissGuard ??= postGuard();
    process.stdin.setRawMode(true);
    writeAll(STDOUT, ENTER);
    // Node measures the terminal only at this signal, which a suspended job does not get.
    process.kill(process.pid, 'SIGWINCH');
    this.invalidate();
  }

  leave(): void {
    const { dismissGuard } = this;
    if (!dismissGuard) return;
    this.dismissGuard = undefined;
    outliveTerminal();
    writeAll(STDOUT, LEAVE);
    process.stdin.setRawMode(false);
    dismissGuard();
  }

  /** Writes only the rows that differ from those on the screen. */
  show(rows: string[]): void {
    if (!this.dismissGuard) return;
    const changes = rows.map((row, at) => (row === this.drawn[at] ? '' : `\x1b[${at + 1}H\x1b[2K${row}`));
    this.drawn = rows;
    writeAll(STDOUT, changes.join(''));
  }

  invalidate(): void {
    this.drawn = [];
    this.listener.invalidated();
  }

  /** Returns once the job is continued. By default the whole job stops, as at a terminal's own Ctrl-Z. */
  suspend(target = 0): void {
    this.leave();
    process.off('SIGTSTP', this.stopAlone);
    process.kill(target, 'SIGTSTP');
    process.on('SIGTSTP', this.stopAlone);
    this.enter();
  }

  private readonly stopAlone = (): void => this.suspend(process.pid);

  /** After a SIGSTOP the user's shell has had the terminal, and has set its own modes. */
  private reclaim(): void {
    if (!this.dismissGuard) return;
    this.leave();
    this.enter();
  }
}
