/**
 * Shells that have loaded the runtime once, and run one action at a time in a subshell. A fork costs a quarter of
 * starting a shell and parsing the runtime, and does not hold this process up. They serve only actions that run side
 * by side, and only scripts that cannot tell and leave no subshell running (`Service.mayFork`).
 *
 * An action that runs alone gets a shell that is born in its cgroup. A subshell has to move there, and since Linux 6.0 the
 * first move after a pause waits for an RCU grace period: some 15 ms, where a shell costs 1.
 */
import { shellQuote } from '../../formats/shell-words';
import type { Environment, Launch, ProcessId } from '../../model/launch';
import { SHELL_VARIABLE } from '../../store/records/exports';
import type { Clock } from '../../system/clock';
import { Reader, close, makePipe, writeAll } from '../../system/descriptors';
import { POOL_MARK } from '../../system/marks';
import { native } from '../../system/native';
import { SIGNAL } from '../../system/process-handle';
import { identifyChild } from '../../system/processes';
import { spawnSimple, type Exit } from '../../system/spawn';

export interface ForkedAction {
  /** The command, then the sources. */
  words: string[];
  /** Beyond what every script gets. */
  env: Environment;
  /** Paths to open for the output, and for the error output if that goes elsewhere. */
  outputs: string[];
  cgroup?: string;
}

/** This many are started as soon as they are wanted, and any others one at a time. */
const USUAL_SHELLS = 6;
const GROWTH_MS = 4;
/** The parts of the runtime that a subshell would otherwise parse for each action. */
const LOAD_PARTS = ['ssd-start', 'ssd-stop', 'supervise', 'ulimit'].map((part) => `_rc_use ${part}`).join('; ');
const STATUS_FD = 9;
const KILLED: Exit = { status: 128 + SIGNAL.KILL, signal: SIGNAL.KILL };
/** What a pipe takes without making us wait. */
const LONGEST_ORDER = 16_000;

/** Undefined for what a shell cannot be told in a line. */
export function orderFor({ words, env, outputs, cgroup }: ForkedAction): string | undefined {
  let exports = '';
  for (const name in env) {
    if (!SHELL_VARIABLE.test(name)) return undefined;
    exports += ` ${name}=${shellQuote(env[name] as string)}`;
  }
  const join = cgroup === undefined ? '' : `echo 0 2>/dev/null >${shellQuote(`${cgroup}/cgroup.procs`)};`;
  const redirections = `</dev/null >${outputs[0]} 2>${outputs[1] ?? '&1'} ${STATUS_FD}>&-`;
  const order = `(${join}export${exports};_rc_main ${words.map(shellQuote).join(' ')}) ${redirections};echo $? >&${STATUS_FD}\n`;
  return order.length > LONGEST_ORDER ? undefined : order;
}

class PooledShell {
  readonly id: ProcessId;
  private readonly orders: number;
  private readonly statuses: Reader;
  private settle?: (exit: Exit) => void;

  /** `launch` is a shell that reads its standard input. */
  constructor(launch: Launch) {
    const [ordersIn, ordersOut] = makePipe();
    const [statusesIn, statusesOut] = makePipe();
    try {
      native.setFlags(ordersIn, 0);
      const channels = {
        0: { kind: 'descriptor', fd: ordersIn },
        1: { kind: 'null' },
        2: { kind: 'null' },
        [STATUS_FD]: { kind: 'descriptor', fd: statusesOut },
      } as const;
      this.id = identifyChild(
        spawnSimple({ ...launch, channels, pidVariables: [POOL_MARK], leavesTerminal: true }).pid,
      );
    } catch (error) {
      [ordersOut, statusesIn].forEach(close);
      throw error;
    } finally {
      [ordersIn, statusesOut].forEach(close);
    }
    this.orders = ordersOut;
    this.statuses = new Reader(
      statusesIn,
      (bytes) => this.settle?.({ status: parseInt(bytes.toString('latin1')) }),
      () => this.settle?.(KILLED),
    );
    // The mark is for subshells alone: the daemons of earlier actions must not bear it.
    // Signals are caught and not ignored, so that a script's subshell gets the signals as usual, and this shell its status.
    writeAll(this.orders, `unset ${POOL_MARK}; . "$1"; ${LOAD_PARTS}; trap : HUP INT QUIT TERM\n`);
  }

  get isAlive(): boolean {
    return this.statuses.isOpen;
  }

  run(order: string): Promise<Exit> {
    return new Promise((resolve) => {
      this.settle = resolve;
      if (!this.isAlive || !writeAll(this.orders, order)) resolve(KILLED);
    });
  }

  dismiss(): void {
    this.statuses.close();
    close(this.orders);
    native.signalPid(this.id.pid, SIGNAL.KILL);
  }
}

export class ShellPool {
  private readonly all: PooledShell[] = [];
  private readonly idle: PooledShell[] = [];

  private readonly waiting: { resolve: (shell: PooledShell) => void; reject: (error: unknown) => void }[] = [];
  private isGrowing = false;
  private returns = 0;

  constructor(
    private readonly clock: Clock,
    private readonly launch: () => Launch,
  ) {}

  /**
   * An action that finds no idle shell waits for one, since most actions are quick. When none has come back for a
   * moment it gets a new one, so a service that sleeps holds no other back.
   */
  take(): Promise<PooledShell> {
    for (let shell = this.idle.pop(); shell; shell = this.idle.pop()) if (shell.isAlive) return Promise.resolve(shell);
    return new Promise((resolve, reject) => {
      if (this.waiting.push({ resolve, reject }) === 1) this.growSoon();
    });
  }

  giveBack(shell: PooledShell): void {
    if (!shell.isAlive) return;
    this.returns++;
    const next = this.waiting.shift();
    if (next) next.resolve(shell);
    else this.idle.push(shell);
  }

  close(): void {
    for (const shell of this.all) shell.dismiss();
    for (const { id } of this.all.splice(0)) native.reap(id.pid);
  }

  private growSoon(): void {
    if (this.isGrowing) return;
    this.isGrowing = true;
    const [isSmall, returns] = [this.all.length < USUAL_SHELLS, this.returns];
    this.clock.after(isSmall ? 0 : GROWTH_MS, () => {
      this.isGrowing = false;
      const next = isSmall || this.returns === returns ? this.waiting.shift() : undefined;
      try {
        if (next) next.resolve(this.all[this.all.push(new PooledShell(this.launch())) - 1] as PooledShell);
      } catch (error) {
        next?.reject(error);
      }
      if (this.waiting.length > 0) this.growSoon();
    });
  }
}
