/**
 * Brings a run folder that an earlier release wrote to the present format. It may be killed at any step: the plan is
 * saved before anything changes, and the next command finishes it before it reads anything.
 */
import { renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Root } from '../roots/root';
import { isFromEarlierBoot } from '../roots/state-folders';
import {
  bestEffort,
  exists,
  ifPermitted,
  listFolder,
  lstatOf,
  makeFolder,
  readJson,
  removeFile,
  replaceFile,
  writeFile,
} from '../system/files';
import { endEarlierRelease } from './earlier-release';
import { Database, unlessDamaged, versionInHeader } from './records/database';
import { planFilesFromV3, planFilesToV3, type FileChanges } from './records/migrate-v3';
import { MIGRATIONS, refuseNewer } from './records/schema';

/** The database has a version too, but it may be lost, and a query does not open it. */
const formatMark = ({ secret }: Root, format = MIGRATIONS.length): string => `${secret}/format-${format}`;

/** Call it before the store is opened: to close the database's file drops this process's locks on it. */
export function formatOf({ secret }: Root): number {
  const marked = listFolder(secret).map((name) => Number(/^format-(\d+)$/.exec(name)?.[1] ?? 0));
  return Math.max(bestEffort(() => versionInHeader(`${secret}/state.db`)) ?? 0, ...marked);
}

export function isOfNewerRelease(root: Root): boolean {
  return formatOf(root) > MIGRATIONS.length;
}

export function isOutdated(root: Root): boolean {
  const hasState = (): boolean => ['state.db', 'supervisor.lock'].some((name) => exists(`${root.secret}/${name}`));
  // A new folder gets its mark first.
  return ifPermitted(root.secret, () => hasState() && !exists(formatMark(root))) ?? false;
}

function apply(secret: string, { write, rename, remove }: FileChanges): void {
  const placeFor = (name: string): string => {
    makeFolder(dirname(`${secret}/${name}`), 0o700);
    return `${secret}/${name}`;
  };
  for (const [name, contents] of Object.entries(write)) replaceFile(placeFor(name), JSON.stringify(contents), 0o600);
  for (const [from, to] of Object.entries(rename))
    if (lstatOf(`${secret}/${from}`)) renameSync(`${secret}/${from}`, placeFor(to));
  for (const name of remove) rmSync(`${secret}/${name}`, { recursive: true, force: true });
}

/** Call it with the private folder locked. Returns whether it has migrated a store. */
export function upgradeRunFolder(root: Root): boolean {
  if (exists(formatMark(root))) return false;
  refuseNewer(`${root.secret}/state.db`, formatOf(root));
  const plan = `${root.secret}/upgrade.json`;
  const migrates = isOutdated(root);
  if (migrates) {
    if (!isFromEarlierBoot(root)) endEarlierRelease(root);
    // A migration to format 3 that was killed has left its plan, and no mark.
    const planFiles = exists(formatMark(root, 3)) ? planFilesFromV3 : planFilesToV3;
    if (!exists(plan)) replaceFile(plan, JSON.stringify(planFiles(root.secret)), 0o600);
    // The database comes first, since earlier releases refuse it then. One that is lost or damaged is rebuilt afterwards.
    const database = `${root.secret}/state.db`;
    unlessDamaged(database, () => new Database(database).close());
    apply(root.secret, readJson(plan) as FileChanges);
  }
  writeFile(formatMark(root), '', 0o600);
  removeFile(plan);
  return migrates;
}
