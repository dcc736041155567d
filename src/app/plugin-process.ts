/**
 * Runs one plugin in a process of its own (cli/plugin.ts), so that nothing it does can harm the command. A thread would
 * not do: one in a blocking call cannot be ended, and Node waits for it at the exit. Calls and answers are lines of JSON.
 */
import { constants } from 'node:fs';
import { ANSWERS_FD, CALLS_FD, type Answer, type HookEvent } from '../model/hooks';
import type { Environment, ProcessId } from '../model/launch';
import { describeExit } from '../process/launching';
import { Reader, close, makePipe } from '../system/descriptors';
import { HOME } from '../system/home';
import { native } from '../system/native';
import { Outlet } from '../system/outlet';
import { SIGNAL, killTree, signalProcess } from '../system/process-handle';
import { identifyChild } from '../system/processes';
import { spawnSimple, type Child } from '../system/spawn';

const NEWLINE = 10;

function launch(path: string, calls: number, answers: number): Child {
  return spawnSimple({
    program: process.execPath,
    argv: [process.execPath, ...process.execArgv, `${HOME}/js/main.js`, 'plugin', path],
    env: process.env as Environment,
    channels: {
      0: { kind: 'null' },
      [CALLS_FD]: { kind: 'descriptor', fd: calls },
      [ANSWERS_FD]: { kind: 'descriptor', fd: answers },
    },
    leavesTerminal: true,
    diesWithParent: true,
  });
}

export class PluginProcess {
  private readonly id: ProcessId;
  private readonly calls: Outlet;
  private readonly exited: Promise<void>;
  private unread = Buffer.alloc(0);
  private answered?: (answer: Answer) => void;
  isGone = false;

  /** `died` is called if the plugin ends between two calls. */
  constructor(
    path: string,
    private readonly died: (reason: string) => void,
  ) {
    const [callsIn, callsOut] = makePipe();
    const [answersIn, answersOut] = makePipe();
    let child: Child;
    try {
      native.setFlags(callsOut, constants.O_NONBLOCK);
      child = launch(path, callsIn, answersOut);
    } catch (error) {
      [callsOut, answersIn].forEach(close);
      throw error;
    } finally {
      [callsIn, answersOut].forEach(close);
    }
    this.id = identifyChild(child.pid);
    this.calls = new Outlet(callsOut);
    const answers = new Reader(answersIn, (bytes) => this.received(bytes));
    this.exited = child.exited().then((exit) => {
      answers.drain();
      answers.close();
      this.calls.close();
      close(callsOut);
      this.lost(`it ${describeExit(exit)}`);
    });
  }

  /** One call at a time. */
  call(event: HookEvent): Promise<Answer> {
    return new Promise((resolve) => {
      this.answered = resolve;
      void this.calls.send(`${JSON.stringify(event)}\n`);
    });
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

  private received(bytes: Buffer): void {
    this.unread = Buffer.concat([this.unread, bytes]);
    for (let end = this.unread.indexOf(NEWLINE); end >= 0; end = this.unread.indexOf(NEWLINE)) {
      const answer = JSON.parse(this.unread.toString('utf8', 0, end)) as Answer;
      this.unread = this.unread.subarray(end + 1);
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
