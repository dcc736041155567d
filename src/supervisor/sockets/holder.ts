/**
 * The descriptors that must outlive the supervisor, by name. The supervisor has one copy of each, and the root's holder
 * has another (native/holder.c). If the supervisor dies, clients and messages queue, and the next one gets the
 * descriptors from the holder. If the holder dies, the supervisor starts another. There is no holder while there is
 * nothing to hold.
 */
import { UserError, isExpected, messageOf } from '../../model/errors';
import { NO_CHANNELS, type ProcessId } from '../../model/launch';
import { HOLDER_NAME } from '../../model/programs';
import type { Root } from '../../roots/root';
import { takeOverOldDescriptors } from '../../store/records/migrate-v3-descriptors';
import { SocketFiles } from '../../store/socket-files';
import { RETRY_MS, type Cancel, type Clock } from '../../system/clock';
import { close, closing } from '../../system/descriptors';
import { bestEffort, withFile } from '../../system/files';
import { NATIVE_FOLDER } from '../../system/home';
import { checked, errorName, native, systemError } from '../../system/native';
import { receiveDescriptor, sendDescriptor } from '../../system/passed-descriptors';
import { READABLE, watch, type Watch } from '../../system/poller';
import { SIGNAL, signalProcess } from '../../system/process-handle';
import { identifyChild } from '../../system/processes';
import { connectDescriptor, listenAt } from '../../system/sockets';
import { spawnSimple } from '../../system/spawn';

/** A holder answers at once. This only bounds the wait for one that SIGCONT does not wake, as under a debugger. */
const PATIENCE_MS = 3000;

type Answer = 'done' | 'silent' | 'gone';

export class Holder {
  private readonly files: SocketFiles;
  private readonly held = new Map<string, number>();
  /** What an earlier supervisor left, and nobody has taken yet. */
  private readonly unclaimed = new Set<string>();
  private process?: ProcessId;
  private line?: number;
  private watching?: Watch;
  private cancelRetry?: Cancel;
  private isResumed = false;

  constructor(
    private readonly root: Root,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    this.files = new SocketFiles(root);
  }

  get isIdle(): boolean {
    return this.isResumed && this.held.size === 0;
  }

  /** Gets back what an earlier supervisor left. It throws a passing error for as long as that is not known. */
  resume(): void {
    if (this.isResumed) return;
    if (!this.watching) this.receiveAll();
    takeOverOldDescriptors(this.root, (name, fd) => {
      this.keep(name, fd);
      this.unclaimed.add(name);
    });
    this.isResumed = true;
  }

  /** The descriptor stays open until `drop`, and nothing else may close it. Call `resume` before opening it. */
  keep(name: string, fd: number): void {
    const replaced = this.held.get(name);
    this.held.set(name, fd);
    this.unclaimed.delete(name);
    this.tell(name, fd);
    if (replaced !== undefined) close(replaced);
  }

  /** Undefined when nothing has that name. */
  take(name: string): number | undefined {
    this.resume();
    this.unclaimed.delete(name);
    return this.held.get(name);
  }

  /** Returns once both copies are closed. */
  drop(name: string): void {
    const fd = this.take(name);
    if (fd === undefined) return;
    this.held.delete(name);
    this.tell(name);
    close(fd);
  }

  dropUnclaimed(): void {
    for (const name of this.unclaimed) this.drop(name);
  }

  private receiveAll(): void {
    // A holder that has been waited for in vain must not hold up the other services at each new try.
    const patience = this.line === undefined ? PATIENCE_MS : 0;
    this.line ??= this.connect();
    this.process = this.files.holder();
    let answer: Answer;
    try {
      answer = this.awaitAnswer(patience);
    } catch (error) {
      // The message is lost, so the next try asks for the whole list again.
      this.hangUp();
      throw error;
    }
    if (answer === 'silent') throw systemError(native.EAGAIN, `${HOLDER_NAME} does not answer`);
    if (answer === 'done' && this.held.size > 0) return this.watchForExit();
    // A holder that broke off its list may still have the rest.
    if (answer === 'gone' && this.line !== undefined) {
      this.hangUp();
      throw systemError(native.EAGAIN, `${HOLDER_NAME} hung up`);
    }
    this.replace();
  }

  /** Undefined when there is no holder. */
  private connect(): number | undefined {
    const line = connectDescriptor(this.files.holderSocket, native.SOCK_SEQPACKET);
    if (line < 0 && ['ENOENT', 'ECONNREFUSED'].includes(errorName(line))) return undefined;
    return checked(line, `cannot reach ${HOLDER_NAME}`);
  }

  /** Thaws the holder if it has not answered yet, and takes in the descriptors that it sends. */
  private awaitAnswer(patienceMs = PATIENCE_MS): Answer {
    const { line, process } = this;
    while (line !== undefined) {
      const message = receiveDescriptor(line);
      if (message === 'ended') break;
      if (message === 'later') {
        if (process) signalProcess(process, SIGNAL.CONT);
        if (native.ready(line, READABLE, patienceMs) === 0) return 'silent';
      } else if (message.fd === undefined) return 'done';
      else if (this.held.has(message.text)) close(message.fd);
      else {
        this.held.set(message.text, message.fd);
        this.unclaimed.add(message.text);
      }
    }
    return 'gone';
  }

  private request(name: string, fd?: number): boolean {
    return this.line !== undefined && sendDescriptor(this.line, name, fd) && this.awaitAnswer() === 'done';
  }

  /** After the last drop the holder exits, and so does not answer. */
  private tell(name: string, fd?: number): void {
    if (!bestEffort(() => this.request(name, fd))) this.replace();
  }

  /** Ends the holder, and starts another if there is anything to hold. That loses nothing, since we have every copy. */
  private replace(): void {
    const { cancelRetry } = this;
    cancelRetry?.();
    this.cancelRetry = undefined;
    try {
      this.end();
      if (this.held.size > 0) this.start();
    } catch (error) {
      if (!isExpected(error)) throw error;
      if (!cancelRetry) this.warn(`cannot start ${HOLDER_NAME}: ${messageOf(error)}; trying again`);
      this.cancelRetry = this.clock.after(RETRY_MS, () => this.replace());
    }
  }

  private end(): void {
    if (this.line !== undefined && this.process && signalProcess(this.process, SIGNAL.KILL)) this.awaitAnswer();
    this.hangUp();
    this.files.removeHolder();
  }

  private start(): void {
    closing(listenAt(this.files.holderSocket, native.SOCK_SEQPACKET), (listener) => this.spawn(listener));
    const hasAll = this.awaitAnswer() === 'done' && [...this.held].every(([name, fd]) => this.request(name, fd));
    if (!hasAll) throw new UserError('it does not answer');
    this.watchForExit();
  }

  private spawn(listener: number): void {
    // Connected first: a holder that finds no supervisor and holds nothing exits.
    this.line = this.connect();
    const child = withFile(this.files.holderSocket, native.O_PATH, (file) =>
      spawnSimple({
        program: `${NATIVE_FOLDER}/holder`,
        argv: [HOLDER_NAME],
        env: this.root.selector,
        newSession: true,
        channels: { ...NO_CHANNELS, 3: { kind: 'descriptor', fd: listener }, 4: { kind: 'descriptor', fd: file } },
      }),
    );
    const process = identifyChild(child.pid);
    this.process = process;
    void child.exited();
    // On a full disk, a holder that cannot be thawed is better than none.
    bestEffort(() => this.files.saveHolder(process));
  }

  private watchForExit(): void {
    this.watching = watch(this.line as number, () => {
      this.hangUp();
      this.replace();
    });
  }

  private hangUp(): void {
    this.watching?.stop();
    if (this.line !== undefined) close(this.line);
    this.watching = undefined;
    this.line = undefined;
  }
}
