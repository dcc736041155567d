import { appendFileSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Workspace } from '../catalog/workspace';
import type { Terminal } from '../report/terminal';
import { bestEffort, removeFile } from '../system/files';

const MOST_BYTES = 8 * 1024 * 1024;

/**
 * rc_logger: keeps what a change of runlevel prints. Call the result at its end. Early in a boot the log's file system
 * is not writable, so the text waits in the run folder for a later change.
 */
export function keepRunlevelLog({ config, root, clock }: Workspace, terminal: Terminal, runlevel: string): () => void {
  if (!config.flag('rc_logger')) return () => {};
  const waiting = `${root.secret}/rc.log`;
  const usual = root.kind === 'system' ? '/var/log/rc.log' : `${root.run}/rc.log`;
  const path = resolve(root.home, config.values.rc_log_path || usual);
  const banner = (what: string): string => {
    const [weekday, month, day, year, time] = new Date(clock.wall()).toString().split(' ');
    const name = Buffer.from(runlevel).toString('latin1');
    return `\nrc ${name} logging ${what} at ${weekday} ${month} ${day?.replace(/^0/, ' ')} ${time} ${year}\n\n`;
  };
  // One character a byte, since a read may end in the middle of a character.
  let text = banner('started');
  terminal.copyTo = (data) => text.length < MOST_BYTES && (text += Buffer.from(data).toString('latin1'));
  return () => {
    terminal.copyTo = undefined;
    // eslint-disable-next-line no-control-regex
    const entry = text.replace(/\x1b\[[\d;]*[a-zA-Z]|\r(?=\n)/g, '') + banner('stopped');
    const earlier = bestEffort(() => readFileSync(waiting, 'latin1'));
    if (bestEffort(() => (appendFileSync(path, (earlier ?? '') + entry, { mode: 0o600, encoding: 'latin1' }), true)))
      return void (earlier !== undefined && removeFile(waiting));
    bestEffort(() => appendFileSync(waiting, entry, { mode: 0o600, encoding: 'latin1' }));
    if (!['sysinit', 'boot', 'shutdown'].includes(runlevel))
      terminal.warn(`rc_logger: cannot write to ${path}; the log waits in ${waiting}`);
  };
}
