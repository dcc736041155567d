import { readFileSync } from 'node:fs';
import { runInBackground } from '../control/follow-up';
import { NO_CHANNELS } from '../model/launch';
import { lastMessageOf } from '../report/terminal';
import type { Root } from '../roots/root';
import { close, memoryFile, sharedPath } from '../system/descriptors';
import { callersEnvironment } from '../system/environment';
import { spawnSimple } from '../system/spawn';
import type { Change } from './state';

/** A project is named by its variables alone. */
const ROOT_FLAGS = { system: ['--system'], user: ['--user'], project: [] };

/**
 * Runs `unitrc start`, `stop` or `restart`, and resolves with its complaint if it fails. The command has a session of its
 * own and writes to no pipe, so that it goes on to its end when `top` quits.
 */
export async function runChange(root: Root, change: Change, service: string): Promise<string | undefined> {
  const errors = memoryFile('');
  try {
    const argv = ['unitrc', ...ROOT_FLAGS[root.kind], change, '--', service];
    const channels = { ...NO_CHANNELS, 2: { kind: 'descriptor', fd: errors } } as const;
    let status = 0;
    await runInBackground(root, argv, callersEnvironment(), channels, async (launch) => {
      status = (await spawnSimple(launch).exited()).status;
    });
    if (status === 0) return undefined;
    const complaint = lastMessageOf(readFileSync(sharedPath(errors), 'utf8'));
    return complaint || `unitrc ${change} ${service} exited with status ${status}`;
  } finally {
    close(errors);
  }
}
