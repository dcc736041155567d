/** What a container's init and `unitrc up` have in common: logs on the output, critical services, a second Ctrl-C. */
import type { Workspace } from '../catalog/workspace';
import { processesOf } from '../process/identity';
import type { Terminal } from '../report/terminal';
import { History } from '../store/history';
import { openStore } from '../store/open-store';
import type { Store } from '../store/store';
import type { Cancel } from '../system/clock';
import { killTree } from '../system/process-handle';
import { CriticalWatch } from './critical';
import { streamLogs } from './log-stream';
import type { StepQueue } from './step-queue';
import { stepsToEnd } from './steps';

/** npm passes on a Ctrl-C that the terminal has sent to us too. */
const ECHO_MS = 500;

export class Foreground {
  private readonly store: Store;
  private readonly critical: CriticalWatch;
  private readonly stopStreaming: Cancel;
  private lastInterruption = -Infinity;

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    private readonly queue: StepQueue,
  ) {
    terminal.stopWaitingForRoom();
    const warn = (message: string): void => terminal.warn(message);
    this.store = openStore(workspace.root, warn);
    const lastOldEvent =
      queue.checkpoint.lastOldEvent ?? new History(this.store, workspace.clock).events().at(-1)?.id ?? 0;
    queue.note({ lastOldEvent });
    this.stopStreaming = streamLogs(workspace, terminal);
    this.critical = new CriticalWatch(workspace, this.store, lastOldEvent, {
      warn,
      failed: (service, reason) => {
        if (queue.replace(stepsToEnd('poweroff', 1)))
          terminal.error(`${service} is critical and has failed (${reason}); stopping every service`);
      },
    });
  }

  async checkCritical(): Promise<void> {
    if (!this.queue.isEnding) await this.critical.look();
  }

  /** The first stops the services in order. Another kills whatever the stop is waiting for. */
  interrupted(): void {
    const now = this.workspace.clock.now();
    if (now - this.lastInterruption < ECHO_MS) return;
    this.lastInterruption = now;
    if (this.queue.replace(stepsToEnd('poweroff')))
      return this.terminal.info('Stopping the services; Ctrl-C again kills those that take too long');
    for (const { name, lock, daemons } of this.store.all()) {
      if (!lock) continue;
      this.terminal.warn(`killing ${name}`);
      const running = daemons.flatMap((daemon) => processesOf(name, daemon));
      for (const id of running.length > 0 || !lock.runner ? running : [lock.runner]) killTree(id);
    }
  }

  close(): void {
    this.critical.close();
    this.stopStreaming();
    this.store.close();
  }
}
