import { isYes } from '../model/yes-no';
import { STDERR, STDOUT, isTerminal, writeAll } from '../system/descriptors';
import { impatientWriter } from '../system/outlet';
import { colourIsAllowed, colourful, plain, printable, type Hue, type Paint } from './colour';

export interface OutputOptions {
  /** 1 hides information and warnings, 2 errors too. */
  quiet: number;
  verbose: boolean;
  colour: boolean;
}

export function outputOptionsOf(env: Record<string, string | undefined>): OutputOptions {
  return {
    quiet: isYes(env.EERROR_QUIET) ? 2 : isYes(env.EINFO_QUIET) ? 1 : 0,
    verbose: isYes(env.EINFO_VERBOSE),
    colour: colourIsAllowed(env),
  };
}

/** Where text goes. */
export interface Sink {
  write(fd: number, data: string | Buffer): void;
  isTerminal(fd: number): boolean;
}

const OWN_DESCRIPTORS: Sink = { write: writeAll, isTerminal };

/** Messages in OpenRC's manner: a coloured star, information on the standard output and the rest on the error output. */
export class Terminal {
  /** Gets everything that is written, as rc_logger does. */
  copyTo?: (data: string | Buffer) => void;
  /** A line was begun and not ended, so a message must begin with a newline. */
  lineIsOpen = false;
  private readonly paints: Paint[] = [];

  constructor(
    readonly options: OutputOptions,
    private sink = OWN_DESCRIPTORS,
  ) {}

  /** From now on, what the reader does not take in time is dropped. `output` takes the standard output's place. */
  stopWaitingForRoom(output = STDOUT): void {
    const write = impatientWriter();
    const target = (fd: number): number => (fd === STDOUT ? output : fd);
    this.sink = { write: (fd, data) => write(target(fd), data), isTerminal: (fd) => isTerminal(target(fd)) };
    this.paints.length = 0;
  }

  /** From now on, everything goes to `write`, without colour. */
  divert(write: Sink['write']): void {
    this.sink = { write, isTerminal: () => false };
    this.paints.length = 0;
  }

  paint(fd = STDOUT): Paint {
    return (this.paints[fd] ??= this.options.colour && this.sink.isTerminal(fd) ? colourful() : plain);
  }

  write(fd: number, data: string | Buffer): void {
    this.sink.write(fd, data);
    this.copyTo?.(data);
  }

  /** Prints the lines as they are, even when the terminal is quiet. */
  print(lines: string[]): void {
    if (lines.length > 0) this.write(STDOUT, `${lines.join('\n')}\n`);
  }

  info(message: string): void {
    if (this.options.quiet < 1) this.say(STDOUT, 'green', message);
  }

  /** Information that must stay out of a report's own output. */
  note(message: string): void {
    if (this.options.quiet < 1) this.say(STDERR, 'green', message);
  }

  detail(message: string): void {
    if (this.options.verbose) this.info(message);
  }

  /** This and `error` may be handed on as functions. */
  readonly warn = (message: string): void => {
    if (this.options.quiet < 1) this.say(STDERR, 'yellow', message);
  };

  readonly error = (message: string): void => {
    if (this.options.quiet < 2) this.say(STDERR, 'red', message);
  };

  private say(fd: number, hue: Hue, message: string): void {
    const star = this.paint(fd)(hue, '*');
    const lines = message.split('\n').map((line) => ` ${star} ${printable(line)}\n`);
    this.write(fd, (this.lineIsOpen ? '\n' : '') + lines.join(''));
    this.lineIsOpen = false;
  }
}

/** The last of the messages that another of our commands has printed, without its star. */
export function lastMessageOf(output: string): string {
  const line = output.trimEnd().split('\n').at(-1) ?? '';
  return line.replace(/^ \* (ERROR: )?/, '');
}
