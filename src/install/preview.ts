/** `unitrc install --dry-run` */
import { VERSION } from '../model/version';
import type { Terminal } from '../report/terminal';
import { exists } from '../system/files';
import { adviceFor } from './advice';
import { INSTALLED_HOME } from './layout';
import { isOurs, setAsideName, signatureOf } from './manifest';
import { InstallPlan, type InstallOptions, type Placed } from './plan';
import { RELEASES } from './releases';
import { isRunlevelLink, isScript } from './stock';

function changeOf(plan: InstallPlan, entry: Placed): string[] {
  const path = plan.real(entry.path);
  const present = signatureOf(path);
  if (plan.toDivert.includes(entry.path)) return [`divert ${path} to ${setAsideName(path)}, and put ours in its place`];
  if (plan.foreign.includes(entry)) return [`replace ${path}, keeping it as ${setAsideName(path)}`];
  if (present === undefined) return [`${isRunlevelLink(entry.path) ? 'enable' : 'add'} ${path}`];
  return exists(plan.real(INSTALLED_HOME)) && present === plan.signatureFor(entry) ? [] : [`update ${path}`];
}

export function previewInstall(destination: string, options: InstallOptions, terminal: Terminal): void {
  const plan = new InstallPlan(destination, options);
  plan.checkPaths();
  const isRemoved = (path: string): boolean => isOurs(plan.manifest, path, signatureOf(plan.real(path)) ?? '');
  terminal.print([
    ...plan.folders.filter((folder) => !exists(plan.real(folder))).map((folder) => `add ${plan.real(folder)}/`),
    `add release ${VERSION} in ${plan.real(`${INSTALLED_HOME}/${RELEASES}`)}/, and make it the current one`,
    ...plan.placed.flatMap((entry) => changeOf(plan, entry)),
    ...plan.obsolete.filter(isRemoved).map((path) => `remove ${plan.real(path)}`),
  ]);
  if (!plan.placed.some(({ path }) => isScript(path))) terminal.info('No service would be added, replaced or enabled');
  for (const path of plan.edited) terminal.warn(`keeping ${path}, which has been edited`);
  for (const advice of adviceFor(plan)) terminal.warn(advice);
  if (plan.needingForce.length > 0 && !options.force)
    terminal.warn(`${plan.needingForce.length} of these files are not unitrc's, so the install will need --force`);
}
