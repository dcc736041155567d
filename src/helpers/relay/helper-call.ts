import { resolve } from 'node:path';
import { isValidName } from '../../catalog/service-files';
import type { Workspace } from '../../catalog/workspace';
import type { SupervisorClient } from '../../control/client';
import { UserError } from '../../model/errors';
import type { Environment, Launch } from '../../model/launch';
import type { ServiceSettings } from '../../model/service';
import { attributesOf, type ProcessAttributes } from '../../process/attributes';
import { Terminal, outputOptionsOf } from '../../report/terminal';
import type { Records } from '../../store/records/records';
import { textOf } from '../../system/bytes';
import { parseEnvironment } from '../../system/environment';
import { readLink } from '../../system/files';
import { ProcessHandle } from '../../system/process-handle';
import { encodeMessage, type Connection } from '../../system/sockets';
import { decodeWaitStatus, executor, type Exit, type Launched } from '../../system/spawn';
import { fieldsOf, stepFailure, stepsOf } from '../../system/steps';

/** What the process that answers has to offer. */
export interface HelperHost {
  workspace: Workspace;
  /** Throws for a user who may not change the state. */
  records: () => Records;
  supervisor: SupervisorClient;
  settingsOf(service: string): Promise<ServiceSettings>;
  /** No start is under way here, so a caller is not in its service's cgroups. */
  isStandalone?: boolean;
  /** Ends the change of runlevel that this process is making. */
  abort?(): void;
}

/** Returns the exit status. A UserError is shown as one line. */
export type Helper = (call: HelperCall, host: HelperHost) => number | Promise<number>;

/**
 * One run of native/relay.c, seen from this side. It opens with `name, pid, folder, umask, count, arguments...,
 * environment...`, is sent the executor, and then obeys orders: `print FD TEXT`, `spawn 1` (the steps are the next message),
 * `adopt 1` (become a subreaper), `reap 1` (reap the orphans that come), `wait PID`, `attributes LINK`,
 * `become STATUS COMPLAINT STEPS...` and `exit STATUS`.
 */
export class HelperCall {
  readonly name: string;
  readonly pid: number;
  readonly directory: string;
  readonly umask: number;
  readonly args: string[];
  readonly env: Environment;
  private shown?: Terminal;

  constructor(
    opening: string[],
    private readonly connection: Connection,
  ) {
    const [name = '', pid, directory = '/', umask, count] = opening;
    const firstVariable = 5 + Math.max(0, Number(count) || 0);
    this.name = name;
    this.pid = Number(pid);
    this.directory = directory;
    this.umask = Number(umask);
    this.args = opening.slice(5, firstVariable);
    this.env = parseEnvironment(opening.slice(firstVariable));
    connection.sendDescriptor(executor());
  }

  get terminal(): Terminal {
    if (this.shown) return this.shown;
    const isTerminal = (fd: number): boolean =>
      /^\/dev\/(pts\/|tty|console)/.test(readLink(`/proc/${this.pid}/fd/${fd}`) ?? '');
    this.shown = new Terminal(outputOptionsOf(this.env), {
      write: (fd, data) => this.print(fd, typeof data === 'string' ? data : textOf(data)),
      isTerminal,
    });
    this.shown.lineIsOpen = Boolean(this.env.UNITRC_OPEN_LINE);
    return this.shown;
  }

  /** Resolves if the helper is killed. */
  get abandoned(): Promise<void> {
    return this.connection.closed;
  }

  /** The one that is given, or else the one whose script is calling. */
  service(given = this.env.RC_SVCNAME): string {
    if (!given) throw new UserError('no service specified');
    if (!isValidName(given)) throw new UserError(`\`${given}' is not a service's name`);
    return given;
  }

  path(given: string): string {
    return resolve(this.directory, given);
  }

  print(fd: number, text: string): void {
    this.connection.send(['print', String(fd), text]);
  }

  /**
   * As the helper's child, so that it inherits whatever the script has set up. With `adopts`, what the program leaves
   * running becomes the helper's child too, and so can be told from every other process.
   */
  async spawn(launch: Launch, adopts = false): Promise<Launched> {
    const steps = stepsOf(launch);
    // A launch that cannot be encoded must fail before the helper is told to expect it.
    const message = encodeMessage(fieldsOf(steps));
    if (adopts) this.connection.send(['adopt', '1']);
    this.connection.send(['spawn', '1']);
    const [pid = 0, ...failure] = await this.ask(message);
    if (failure.length > 0) throw stepFailure(steps, failure);
    if (adopts) this.connection.send(['reap', '1']);
    let exit: Promise<Exit> | undefined;
    return { pid, exited: () => (exit ??= this.waitFor(pid)) };
  }

  /** Runs a program to its end, in the helper's environment unless `launch` has another. Returns its exit status. */
  async run(argv: string[], launch?: Partial<Launch>): Promise<number> {
    const child = await this.spawn({ program: argv[0] ?? '', argv, env: this.env, ...launch });
    return (await child.exited()).status;
  }

  /** All that a child of the helper would inherit. */
  async attributes(): Promise<ProcessAttributes> {
    this.connection.send(['attributes', `/proc/${process.pid}/exe`]);
    const [pid, isLinkReadable, privateAttributes = ''] = (await this.connection.receive()) ?? [];
    if (Number(pid) !== this.pid || this.pid !== (this.connection.peer ?? this.pid))
      throw new UserError('cannot supervise a daemon from another PID namespace, or from where /proc is not mounted');
    const attributes = attributesOf(this.pid, privateAttributes);
    // Landlock needs no_new_privs or CAP_SYS_ADMIN. With the capability, an unreadable link is the only sign of it.
    return isLinkReadable ? attributes : { ...attributes, sandbox: `${attributes.sandbox} confined` };
  }

  /** Replaces the helper with the program. */
  become(launch: Launch, statusOnFailure: number): number {
    const complaint = `${this.name}: cannot start ${launch.program}`;
    this.connection.send(['become', String(statusOnFailure), complaint, ...fieldsOf(stepsOf(launch))]);
    return 0;
  }

  /** The order to wait is sent only once the child has ended, so that the helper can take other orders until then. */
  private async waitFor(pid: number): Promise<Exit> {
    const handle = ProcessHandle.ofChild(pid);
    await Promise.race([handle.ended(), this.abandoned]);
    handle.close();
    return this.ask(encodeMessage(['wait', String(pid)])).then(
      ([status = 0]) => decodeWaitStatus(status),
      () => ({ status: 1 }),
    );
  }

  private async ask(order: Buffer): Promise<number[]> {
    this.connection.sendEncoded(order);
    const answer = await this.connection.receive();
    if (!answer) throw new UserError('the helper was killed');
    return answer.map(Number);
  }
}
