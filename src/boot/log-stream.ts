import type { Workspace } from '../engine/workspace';
import { LogFormatter } from '../report/log-lines';
import type { Terminal } from '../report/terminal';
import { LogFollower } from '../store/log-follower';
import type { Cancel } from '../system/clock';
import { exists, makeFolder, tolerant } from '../system/files';
import { watchFolders } from './folder-watch';

/** Prints what daemons log from now on. What a start or a stop prints, the command that ran it has shown. */
export function streamLogs({ root, clock }: Workspace, terminal: Terminal): Cancel {
  const follower = new LogFollower(root);
  const formatter = new LogFormatter(terminal.paint(), false);
  const show = (file?: string): void => {
    const lines = follower.read(file === undefined ? undefined : [file.replace(/\.log(\.1)?$/, '')]);
    terminal.print(formatter.format(lines.filter(({ stream }) => stream === 'stdout' || stream === 'stderr')));
  };
  for (const folder of root.logFolders) tolerant(() => makeFolder(folder, 0o700));
  const stopWatching = watchFolders(clock, root.logFolders.filter(exists), show);
  follower.read();
  return () => {
    stopWatching();
    show();
  };
}
