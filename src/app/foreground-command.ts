/** A user's command, run in our process group and on our terminal, for `unitrc with` and `unitrc exec`. */
import { UserError, codeOf, messageOf } from '../model/errors';
import type { Launch, ProcessId } from '../model/launch';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { identifyChild, inspect } from '../system/processes';
import { spawn } from '../system/spawn';

export class ForegroundCommand {
  /** The first signal that this process has got. */
  signal?: number;
  private running?: ProcessId;

  /** From now on, the usual signals do not end this process. */
  constructor() {
    for (const name of ['HUP', 'INT', 'QUIT', 'TERM'] as const)
      process.on(`SIG${name}`, () => {
        this.signal ??= SIGNAL[name];
        // A terminal sends these to the whole group, so the command has them already.
        const isFromKeys = (name === 'INT' || name === 'QUIT') && inspect(process.pid)?.hasTerminal;
        if (this.running && !isFromKeys) signalProcess(this.running, SIGNAL[name]);
      });
  }

  /** Resolves with its status. One that cannot be run rejects with the status that a shell would give. */
  async run(launch: Launch): Promise<number> {
    if (this.signal) return 128 + this.signal;
    const child = await spawn(launch).catch((error: unknown) => {
      throw new UserError(messageOf(error), (codeOf(error) ?? 'ENOENT') === 'ENOENT' ? 127 : 126);
    });
    this.running = identifyChild(child.pid);
    if (this.signal) signalProcess(this.running, this.signal);
    return (await child.exited()).status;
  }
}
