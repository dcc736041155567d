/**
 * The loggers of a daemon that has no supervisor. Each runs under a shell that outlives it. What a logger complains of
 * and how it ends go to the service's log, and so does the daemon's output from then on: a dead logger must neither
 * block its daemon nor have it killed by SIGPIPE.
 */
import type { SupervisorClient } from '../../control/client';
import type { Launch, ProcessId } from '../../model/launch';
import { sharedPath } from '../../system/descriptors';
import { bestEffort } from '../../system/files';
import { identifyChild } from '../../system/processes';
import type { HelperCall } from '../relay/helper-call';

/** The command is in the environment, where other users cannot read it and a kill by command line spares this shell. */
const WATCHER = `logger=$UNITRC_LOGGER; unset UNITRC_LOGGER
UNITRC_TEXT=$logger /bin/sh -c 'eval "unset UNITRC_TEXT; $UNITRC_TEXT"' || printf '%s\\n' "the logger \\\`$logger' exited with status $?" >&2
IFS= read -r line || [ -n "$line" ] || exit 0
printf '%s\\n' "the logger \\\`$logger' has ended; the daemon's output follows" "$line" >&2
exec cat >&2`;

/** `pipe` is the path of what it is to read. Outside a service there is no log to report to. */
export async function startLogger(
  call: HelperCall,
  supervisor: SupervisorClient,
  { service, launch, command, pipe }: { service?: string; launch: Launch; command: string; pipe: string },
): Promise<ProcessId> {
  const log =
    service &&
    bestEffort(() => supervisor.files.makeHeldPipe({ service, stream: 'stderr', syslog: false, lasting: false }));
  try {
    const { pid } = await call.spawn({
      ...launch,
      // Like a log file, a logger is outside the sandbox.
      sandbox: undefined,
      program: '/bin/sh',
      argv: ['sh', '-c', WATCHER],
      env: { ...launch.env, UNITRC_LOGGER: command },
      channels: {
        0: { kind: 'ours', path: pipe, access: 'read' },
        1: { kind: 'null' },
        2: log ? { kind: 'ours', path: sharedPath(log.fd) } : { kind: 'null' },
      },
      newSession: true,
      keepDescriptors: false,
    });
    return identifyChild(pid);
  } finally {
    if (log) supervisor.capture([log.path], [log.fd]);
  }
}
