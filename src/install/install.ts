/**
 * `unitrc install`. It may be killed at any step: the commands then run the old release or the new one, and the
 * manifest already names all that was to be written, so that another install or an uninstall can finish the job.
 */
import { accessSync, constants, linkSync } from 'node:fs';
import { dirname } from 'node:path';
import { UserError, attempt } from '../model/errors';
import { isPowerCommand } from '../model/programs';
import { VERSION } from '../model/version';
import type { Terminal } from '../report/terminal';
import { systemRoot } from '../roots/root';
import { formatOf, isOfNewerRelease } from '../store/upgrade';
import { exists, explained, ifPermitted, lstatOf, makeFolder, removeFile, removeFolder } from '../system/files';
import { adviceFor } from './advice';
import { DebianOpenrc, PROVIDER } from './debian-openrc';
import { fixTimes } from './fixed-times';
import { INSTALLED_HOME, isUnderHome } from './layout';
import { InstallLock } from './lock';
import { isOurs, setAsideName, signatureOf, writeManifest } from './manifest';
import { verifyRelease } from './node-runtime';
import { InstallPlan, type InstallOptions, type Placed } from './plan';
import { isRunlevelLink, isScript } from './stock';
import { warmCaches } from './warm-caches';
import { RELEASES, Releases, copyFile, flush, replaceInstalled, replaceWithLink } from './releases';

function check(plan: InstallPlan, force = false): void {
  const folders = plan.checkPaths();
  if (plan.needingForce.length > 0 && !force) {
    const list = plan.needingForce.map(({ path }) => `  ${plan.real(path)}`).join('\n');
    throw new UserError(
      `these files are not unitrc's, so nothing was changed. With --force they are set aside, for uninstall to put back:\n${list}`,
    );
  }
  for (const folder of folders)
    explained(`nothing was changed: cannot write to ${folder}`, () => accessSync(folder, constants.W_OK));
}

/** A release that cannot read the states of the running services could stop or start none of them. */
function refuseNewerStore(destination: string): void {
  const root = systemRoot();
  if (destination !== '/' || !ifPermitted(root.secret, () => isOfNewerRelease(root))) return;
  throw new UserError(
    `nothing was changed: ${root.run} was written by a newer unitrc (format ${formatOf(root)}), and this one could not ` +
      `manage the services that run.\nTo go back, start another system and install from there with --destdir`,
  );
}

function makeFolders(plan: InstallPlan, path: string): void {
  if (exists(plan.real(path))) return;
  if (path !== '/') makeFolders(plan, dirname(path));
  makeFolder(plan.real(path));
  if (path !== '/' && !plan.manifest.folders.includes(path)) plan.manifest.folders.push(path);
}

/** Our file went with the package that owned its path, so what we set aside is of a package that is gone. */
function forgetRemovedPackages(plan: InstallPlan, terminal: Terminal): void {
  const { files, replaced } = plan.manifest;
  for (const [path, kept] of Object.entries(replaced)) {
    if (!(path in files) || path.startsWith('/etc/') || lstatOf(plan.real(path)) || plan.isDpkgs(path)) continue;
    delete replaced[path];
    terminal.warn(`${path} had been removed, so an uninstall will not put ${plan.real(kept)} back`);
  }
}

/** Records what is about to be written before any of it is. */
function announce(plan: InstallPlan): void {
  const { manifest } = plan;
  manifest.pending ??= {};
  for (const entry of plan.placed) {
    const { path } = entry;
    manifest.pending[path] = [...(manifest.pending[path] ?? []), plan.signatureFor(entry)];
    if (plan.foreign.includes(entry) || plan.isDpkgs(path)) manifest.replaced[path] = setAsideName(path);
  }
  writeManifest(plan.destination, manifest);
}

/** By rename, so that a running system never finds the path missing, or half a file there. */
function place(plan: InstallPlan, entry: Placed, terminal: Terminal): void {
  const isForeign = plan.foreign.includes(entry);
  const diverts = plan.toDivert.includes(entry.path);
  const path = plan.real(entry.path);
  const signature = plan.signatureFor(entry);
  if (isForeign) {
    removeFile(setAsideName(path));
    linkSync(path, setAsideName(path));
    if (!diverts) terminal.warn(`set ${path} aside as ${setAsideName(path)}`);
  }
  if (diverts) {
    plan.diversions.add(entry.path);
    terminal.info(`diverted ${path} to ${setAsideName(path)}`);
  }
  if (entry.kind === 'link') {
    replaceWithLink(path, plan.targetOf(entry));
  } else if (isForeign || signatureOf(path) !== signature) {
    replaceInstalled(path, (draft) => {
      copyFile(entry.source, draft);
      if (lstatOf(path)) flush(draft);
    });
  }
  plan.manifest.files[entry.path] = signature;
}

function removeObsolete(plan: InstallPlan): void {
  const { manifest, folders } = plan;
  for (const path of plan.obsolete) {
    const isAnothers = plan.holdsAnothers(path);
    if (!isAnothers) removeFile(plan.real(path));
    if (!isAnothers || isPowerCommand(path)) delete manifest.files[path];
  }
  for (const folder of manifest.folders.toReversed())
    if (isUnderHome(folder) && !folders.includes(folder) && removeFolder(plan.real(folder)))
      manifest.folders = manifest.folders.filter((other) => other !== folder);
}

export function installSystem(destination: string, options: InstallOptions, terminal: Terminal): void {
  refuseNewerStore(destination);
  const lock = new InstallLock(destination);
  const plan = new InstallPlan(destination, options);
  const { manifest, placed } = plan;
  const home = plan.real(INSTALLED_HOME);
  const releases = new Releases(home);
  for (const path of plan.edited) terminal.warn(`keeping ${path}, which has been edited`);
  check(plan, options.force);

  makeFolders(plan, INSTALLED_HOME);
  lock.create();
  for (const folder of plan.folders) makeFolders(plan, folder);
  writeManifest(destination, manifest);
  const openrc = new DebianOpenrc(plan.dpkg);
  openrc.guardPurge();
  const release = explained(`cannot write to ${home}`, () => releases.add(plan.parts, verifyRelease));
  forgetRemovedPackages(plan, terminal);
  manifest.stockServices = options.stockServices ?? manifest.stockServices;
  announce(plan);

  // On an upgrade the links go first, so that the new release finds all its names. They lead through `current`.
  const isWorking = releases.current !== undefined;
  const isEarly = ({ path }: Placed): boolean => isWorking && isUnderHome(path);
  const write = (entry: Placed): void =>
    explained(`cannot write ${plan.real(entry.path)}`, () => place(plan, entry, terminal));
  placed.filter(isEarly).forEach(write);
  releases.activate(release, isWorking || destination === '/');
  placed.filter((entry) => !isEarly(entry)).forEach(write);
  removeObsolete(plan);
  delete manifest.pending;
  writeManifest(destination, manifest);

  // V8's caches differ from run to run, and two trees for an image must not. There the first commands make them.
  const problem = destination === '/' ? warmCaches(release) : undefined;
  if (problem) terminal.warn(`a trial run failed, so the first commands will be slower: ${problem}`);
  releases.prune();
  if (!options.fromHook && openrc.lacksProvider)
    attempt(
      () => openrc.addProvider(),
      (why) => terminal.warn(`install again before you remove the package openrc, as ${PROVIDER} is not added: ${why}`),
    );
  if (destination !== '/') fixTimes(plan, release);
  for (const advice of adviceFor(plan)) terminal.warn(advice);
  terminal.info(`Installed unitrc under ${destination}`);
}

function changeOf(plan: InstallPlan, entry: Placed): string[] {
  const path = plan.real(entry.path);
  const present = signatureOf(path);
  if (plan.toDivert.includes(entry.path)) return [`divert ${path} to ${setAsideName(path)}, and put ours in its place`];
  if (plan.foreign.includes(entry)) return [`replace ${path}, keeping it as ${setAsideName(path)}`];
  if (present === undefined) return [`${isRunlevelLink(entry.path) ? 'enable' : 'add'} ${path}`];
  return exists(plan.real(INSTALLED_HOME)) && present === plan.signatureFor(entry) ? [] : [`update ${path}`];
}

/** `unitrc install --dry-run` */
export function previewInstall(destination: string, options: InstallOptions, terminal: Terminal): void {
  refuseNewerStore(destination);
  const plan = new InstallPlan(destination, options);
  plan.checkPaths();
  const isRemoved = (path: string): boolean => isOurs(plan.manifest, path, signatureOf(plan.real(path)) ?? '');
  terminal.print([
    ...plan.folders.filter((folder) => !exists(plan.real(folder))).map((folder) => `add ${plan.real(folder)}/`),
    `add release ${VERSION} in ${plan.real(`${INSTALLED_HOME}/${RELEASES}`)}/, and make it the current one`,
    ...plan.placed.flatMap((entry) => changeOf(plan, entry)),
    ...(new DebianOpenrc(plan.dpkg).lacksProvider
      ? [`add the package ${PROVIDER}, which provides openrc, and keep a purge of openrc from deleting our files`]
      : []),
    ...plan.obsolete.filter(isRemoved).map((path) => `remove ${plan.real(path)}`),
  ]);
  if (!plan.placed.some(({ path }) => isScript(path))) terminal.info('No service would be added, replaced or enabled');
  for (const path of plan.edited) terminal.warn(`keeping ${path}, which has been edited`);
  for (const advice of adviceFor(plan)) terminal.warn(advice);
  if (plan.needingForce.length > 0 && !options.force)
    terminal.warn(`${plan.needingForce.length} of these files are not unitrc's, so the install will need --force`);
}
