/**
 * Runs one plugin in a process of its own (cli/plugin.ts), so that nothing it does can harm the command. A thread would
 * not do: one in a blocking call cannot be ended, and Node waits for it at the exit. Calls and answers are JSON.
 */
import { PLUGIN_FD, type Answer, type HookEvent } from '../model/hooks';
import type { Environment, ProcessId } from '../model/launch';
import { describeExit } from '../process/launching';
import { close } from '../system/descriptors';
import { MAIN_PROGRAM } from '../system/home';
import { checkedList, native } from '../system/native';
import { launchOfOwnNode } from '../system/own-node';
import { SIGNAL, killTree, signalProcess } from '../system/process-handle';
import { identifyChild } from '../system/processes';
import { Connection } from '../system/sockets';
import { spawnSimple, type Child } from '../system/spawn';

export class PluginProcess {
  private readonly id: ProcessId;
  private readonly connection: Connection;
  private readonly exited: Promise<void>;
  private answered?: (answer: Answer) => void;
  isGone = false;

  /** `died` is called if the plugin ends between two calls. */
  constructor(
    path: string,
    env: Environment,
    private readonly died: (reason: string) => void,
  ) {
    const [ours, theirs] = checkedList(native.socketPair(), 'cannot make a socket');
    let child: Child;
    try {
      child = spawnSimple({
        ...launchOfOwnNode([MAIN_PROGRAM, 'plugin', path], env),
        channels: { 0: { kind: 'null' }, [PLUGIN_FD]: { kind: 'descriptor', fd: theirs } },
        leavesTerminal: true,
        diesWithParent: true,
      });
    } catch (error) {
      close(ours);
      throw error;
    } finally {
      close(theirs);
    }
    this.id = identifyChild(child.pid);
    this.connection = new Connection(ours);
    this.exited = Promise.all([child.exited(), this.listen()]).then(([exit]) => this.lost(`it ${describeExit(exit)}`));
  }

  /** One call at a time. */
  call(event: HookEvent): Promise<Answer> {
    this.connection.send([JSON.stringify(event)]);
    return new Promise((resolve) => (this.answered = resolve));
  }

  /** Programs that the plugin has started run on. */
  end(): Promise<void> {
    this.isGone = true;
    signalProcess(this.id, SIGNAL.KILL);
    return this.exited;
  }

  /** Also kills the programs that it waits for, which may hold the command's output open. */
  abandon(): void {
    this.isGone = true;
    // Only a signal to its group is sure to reach a child that it is forking just now.
    if (killTree(this.id).length > 0) native.signalPid(-this.id.pid, SIGNAL.KILL);
  }

  private async listen(): Promise<void> {
    for await (const [text = ''] of this.connection) {
      const answer = JSON.parse(text) as Answer;
      if (answer.fatal === undefined) this.answer(answer);
      else this.lost(answer.fatal);
    }
  }

  private lost(reason: string): void {
    if (this.isGone) return;
    this.isGone = true;
    if (this.answered) this.answer({ failure: reason });
    else this.died(reason);
  }

  private answer(answer: Answer): void {
    this.answered?.(answer);
    this.answered = undefined;
  }
}
