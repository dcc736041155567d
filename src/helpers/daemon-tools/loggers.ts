/**
 * The loggers of a daemon that has no supervisor. Each runs under a shell that outlives it. What a logger complains of
 * and how it ends go to the service's log, and so does the daemon's output from then on: a dead logger must neither
 * block its daemon nor have it killed by SIGPIPE.
 */
import { fchmodSync } from 'node:fs';
import type { SupervisorClient } from '../../control/client';
import type { Channel, Launch, ProcessId } from '../../model/launch';
import { close, makePipe, sharedPath } from '../../system/descriptors';
import { bestEffort } from '../../system/files';
import { identifyChild } from '../../system/processes';
import type { HelperCall } from '../relay/helper-call';

/** The command is in the environment, where other users cannot read it and a kill by command line spares this shell. */
const WATCHER = `logger=$UNITRC_LOGGER; unset UNITRC_LOGGER
UNITRC_TEXT=$logger /bin/sh -c 'eval "unset UNITRC_TEXT; $UNITRC_TEXT"' || printf '%s\\n' "the logger \\\`$logger' exited with status $?" >&2
IFS= read -r line || [ -n "$line" ] || exit 0
printf '%s\\n' "the logger \\\`$logger' has ended; the daemon's output follows" "$line" >&2
exec cat >&2`;

export class Loggers {
  readonly processes: ProcessId[] = [];
  private readonly held: number[] = [];

  constructor(
    private readonly call: HelperCall,
    private readonly supervisor: SupervisorClient,
    private readonly service?: string,
  ) {}

  /** Starts the launch's loggers, and returns the launch with a pipe in the place of each. */
  async start(launch: Launch): Promise<Launch> {
    const channels = { ...launch.channels };
    for (const [fd, channel] of Object.entries(channels))
      if (channel.kind === 'logger') channels[Number(fd)] = await this.startOne(launch, channel.command);
    return { ...launch, channels };
  }

  /** Once the daemon has its ends of the pipes, or will never have them. */
  release(): void {
    this.held.splice(0).forEach(close);
  }

  private async startOne(launch: Launch, command: string): Promise<Channel> {
    const ends = makePipe();
    this.held.push(...ends);
    // So that a daemon of any user can open it again as /dev/stdout. Only its holders have a path to it.
    fchmodSync(ends[0], 0o666);
    const path = sharedPath(ends[0]);
    const { service, supervisor } = this;
    // Outside a service there is no log to report to.
    const log =
      service === undefined
        ? undefined
        : bestEffort(() => supervisor.files.makeHeldPipe({ service, stream: 'stderr', syslog: false, lasting: false }));
    try {
      const { pid } = await this.call.spawn({
        ...launch,
        program: '/bin/sh',
        argv: ['sh', '-c', WATCHER],
        env: { ...launch.env, UNITRC_LOGGER: command },
        channels: {
          0: { kind: 'ours', path, access: 'read' },
          1: { kind: 'null' },
          2: log ? { kind: 'ours', path: sharedPath(log.fd) } : { kind: 'null' },
        },
        newSession: true,
        keepDescriptors: false,
      });
      this.processes.push(identifyChild(pid));
    } finally {
      if (log) supervisor.capture([log.path], [log.fd]);
    }
    return { kind: 'ours', path, access: 'write' };
  }
}
