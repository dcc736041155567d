import { UserError } from '../model/errors';
import { PROTOCOL } from '../model/version';
import { Reader, writeAll } from './descriptors';
import { decodeWaitStatus, type Exit } from './spawn';

/** In the order of keeper.c. A terminal's signals are the kernel's; the others are from outside or inside its PID namespace. */
const SENDERS = ['outside', 'kernel', 'inside'] as const;
export type Sender = (typeof SENDERS)[number];

export interface KeeperEvents {
  signalled(signal: number, sender: Sender): void;
  /** An orphan ended. A machine's init is not told. */
  reaped?(pid: number, exit: Exit): void;
}

/** This process's connection to the keeper above it (native/keeper.c). */
export class Keeper {
  /** An earlier process of ours died or was replaced under this keeper. */
  readonly resumed = process.env.UNITRC_RESUMED !== undefined;
  /** The keeper has just executed itself anew, so that earlier process did not crash. */
  readonly isRenewed = process.env.UNITRC_RESUMED === 'reexec';
  /** How that earlier process ended, as a shell gives it. */
  readonly lastStatus = Number(process.env.UNITRC_LAST_STATUS ?? 0);
  /** Set when the keeper is PID 1. */
  readonly initOf = process.env.UNITRC_INIT_OF as 'machine' | 'container' | undefined;
  private reader?: Reader;

  private constructor(private readonly fd: number) {}

  /** Under another release's keeper this process exits, and has the installed keeper start it again. */
  static above(): Keeper | undefined {
    if (!process.env.UNITRC_KEEPER) return undefined;
    const keeper = new Keeper(Number(process.env.UNITRC_KEEPER));
    if (process.env.UNITRC_KEEPER_PROTOCOL === PROTOCOL) return keeper;
    if (keeper.isRenewed) throw new UserError('the installed keeper is of another release; install unitrc again');
    keeper.say('reexec');
    process.exit(0);
  }

  listen(events: KeeperEvents, gone: () => void = () => {}): void {
    const heard = (message: Buffer): void => {
      const [event, first, second] = message.toString().split(' ');
      if (event === 'signal') events.signalled(Number(first), SENDERS[Number(second)] ?? 'outside');
      else events.reaped?.(Number(first), decodeWaitStatus(Number(second)));
    };
    if (this.isRenewed)
      for (const message of process.env.UNITRC_UNREAD?.match(/[^,]+/g) ?? []) heard(Buffer.from(message));
    this.reader = new Reader(this.fd, heard, gone);
  }

  /** Hears now what has been said so far. */
  catchUp(): void {
    this.reader?.drain();
  }

  say(word: 'ready' | 'finish' | 'reexec'): void {
    writeAll(this.fd, word);
  }
}
