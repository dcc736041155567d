/** Makes two trees that `install --destdir` wrote from one release the same in their times too. */
import { lutimesSync, readdirSync } from 'node:fs';
import { bestEffort } from '../system/files';
import { INSTALLED_HOME } from './layout';
import { MANIFEST } from './manifest';
import type { InstallPlan } from './plan';
import { CURRENT, FIXED_TIME, RELEASES } from './releases';

/** It differs between releases, so that a tool which goes by size and time, such as rsync, sees an upgrade. */
function timeOf(release: string): number {
  return FIXED_TIME + parseInt(release.slice(-7), 16);
}

/** A release's own files have their time already. */
function foldersAndLinksOf(folder: string): string[] {
  const below = readdirSync(folder, { withFileTypes: true }).flatMap((item) => {
    if (item.isDirectory()) return foldersAndLinksOf(`${folder}/${item.name}`);
    return item.isSymbolicLink() ? [`${folder}/${item.name}`] : [];
  });
  return [folder, ...below];
}

export function fixTimes(plan: InstallPlan, release: string): void {
  const time = timeOf(release);
  const installed = [
    '/',
    ...plan.manifest.folders,
    ...plan.folders,
    ...plan.placed.map(({ path }) => path),
    ...[RELEASES, CURRENT, '.lock'].map((name) => `${INSTALLED_HOME}/${name}`),
    MANIFEST,
  ];
  const flags = readdirSync(`${release}/cache`).map((name) => `${release}/cache/${name}`);
  // A folder may be gone, or be another user's.
  for (const path of [...installed.map((each) => plan.real(each)), ...foldersAndLinksOf(release), ...flags])
    bestEffort(() => lutimesSync(path, time, time));
}
