import type { Workspace } from '../catalog/workspace';
import { LogStream } from '../query/log-stream';
import { LogFormatter } from '../report/log-lines';
import type { Terminal } from '../report/terminal';
import { LogFollower } from '../store/log-follower';
import type { Cancel } from '../system/clock';
import { STDOUT } from '../system/descriptors';
import { makeFolder, tolerant } from '../system/files';

/** Prints what daemons log from now on. What a start or a stop prints, the command that ran it has shown. */
export function streamLogs({ root, clock, files }: Workspace, terminal: Terminal): Cancel {
  const follower = new LogFollower(root);
  const formatter = new LogFormatter(terminal.paint(), false, files.longestName());
  for (const folder of root.logFolders) tolerant(() => makeFolder(folder, 0o700));
  follower.collect();
  const stream = new LogStream(follower, clock, (lines) =>
    formatter.format(lines.filter(({ stream }) => stream === 'stdout' || stream === 'stderr')),
  );
  return () => stream.close((data) => terminal.write(STDOUT, data));
}
