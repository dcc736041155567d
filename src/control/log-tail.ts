import type { Workspace } from '../catalog/workspace';
import { LogFollower } from '../store/logs/log-follower';
import type { SupervisorClient } from './client';

const MOST_LINES = 10;

/** The last lines that a daemon has printed since a time, indented to go under a failure's message. */
export async function logTailOf(
  { root }: Workspace,
  supervisor: SupervisorClient,
  service: string,
  since: number,
): Promise<string[]> {
  await supervisor.flush();
  const lines = new LogFollower(root, [service])
    .read()
    .filter(({ time, stream }) => time >= since && (stream === 'stdout' || stream === 'stderr'));
  return lines.slice(-MOST_LINES).map(({ text }) => `  ${text}`);
}
