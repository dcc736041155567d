/** Joins this process's terminal to a service's (supervisor/output/service-terminal.ts). */
import type { Workspace } from '../catalog/workspace';
import { TerminalText } from '../formats/terminal-text';
import { MirrorReader } from '../store/mirror/reader';
import { sleep } from '../system/clock';
import { STDOUT, writeAll } from '../system/descriptors';
import { native } from '../system/native';
import { SupervisorClient } from './client';

/** Ctrl-], also as it comes once a program has asked the terminal for kitty's or xterm's longer codes. */
// eslint-disable-next-line no-control-regex -- these are keys
const LEAVE_KEY = /\x1d|\x1b\[93;5u|\x1b\[27;5;93~/;
const PAUSE_MS = 50;
/** A restart leaves a service stopped for a moment. */
const RESTART_MS = 1500;

/** Calls `show` for each next run. A start is joined at once, since a debugger may be what holds it up. */
async function followRestarts(
  { root, clock }: Workspace,
  service: string,
  show: () => Promise<void>,
  hasLeft: () => boolean,
): Promise<void> {
  for (let stoppedMs = 0; stoppedMs < RESTART_MS;) {
    await sleep(clock, PAUSE_MS);
    if (hasLeft()) return;
    const { state } = new MirrorReader(root).glance(service);
    stoppedMs = state === 'stopped' || state === 'inactive' ? stoppedMs + PAUSE_MS : 0;
    if (state === 'started') await show();
    // Its program may not have been launched yet.
    else if (state === 'starting') await show().catch(() => {});
  }
}

/** Resolves at Ctrl-], or once the service has stopped. It stays through respawns, restarts and new supervisors. */
export async function attach(workspace: Workspace, service: string): Promise<'left' | 'stopped'> {
  const { stdin, stdout } = process;
  const supervisor = new SupervisorClient(workspace);
  const shown = new TerminalText();
  let isTaken = false;
  let hasLeft = false;
  let leave = (): void => {};
  const left = new Promise<'left'>((resolve) => (leave = () => resolve('left')));

  const resize = (): void =>
    void supervisor.tell('resize', service, String(stdout.rows || 24), String(stdout.columns || 80));
  const typed = (keys: Buffer): void => {
    const [text = '', ...after] = keys.toString('latin1').split(LEAVE_KEY, 2);
    if (text) void supervisor.tell('type', service, JSON.stringify(text));
    if (after.length > 0) leave();
  };
  const take = (): void => {
    isTaken = true;
    stdin.setRawMode(true).on('data', typed).on('end', leave).on('error', leave).resume();
    // The service's own terminal has translated its newlines already.
    native.passOutputAsItIs(STDOUT);
    stdout.on('resize', resize);
    process.on('exit', giveBack);
  };
  const giveBack = (): void => {
    hasLeft = true;
    if (!isTaken) return;
    writeAll(STDOUT, `${shown.reset}\r\n`);
    stdin.setRawMode(false).off('data', typed).off('end', leave).off('error', leave);
    stdout.off('resize', resize);
    process.off('exit', giveBack);
  };
  const show = (): Promise<void> =>
    supervisor.attach(service, ({ text, isReplay }) => {
      if (hasLeft) return;
      const undone = isReplay && isTaken ? shown.reset : '';
      if (!isTaken) take();
      if (isReplay) resize();
      shown.push(undone + text);
      writeAll(STDOUT, Buffer.from(undone + text, 'latin1'));
    });
  const follow = async (): Promise<'stopped'> => {
    await show();
    await followRestarts(workspace, service, show, () => hasLeft);
    return 'stopped';
  };
  try {
    return await Promise.race([left, follow()]);
  } finally {
    giveBack();
    await supervisor.close();
  }
}
