/** What an install leaves to the admin. */
import { basename, dirname, join, relative } from 'node:path';
import { OTHER_HOMES } from '../model/programs';
import { exists, realPathOf } from '../system/files';
import { INSTALLED_HOME, isUnderHome } from './layout';
import { usesApk } from './package-managers';
import type { InstallPlan } from './plan';

const PROGRAM_FOLDERS = ['/sbin', '/bin', '/usr/sbin', '/usr/bin'];

const isHome = (path: string): boolean => path.endsWith('/rc');

/** All of OpenRC's folder stands for a file in it. */
function homeOrFile(path: string): string {
  return isUnderHome(path) ? INSTALLED_HOME : (OTHER_HOMES.find((home) => path.startsWith(`${home}/`)) ?? path);
}

/** Where /sbin and /lib are links into /usr, a package may list a file under any of its names. */
function namesOf(plan: InstallPlan, path: string): string[] {
  const real = (folder: string): string => realPathOf(plan.real(folder));
  const folder = dirname(path);
  const realName = join('/', relative(real('/'), real(folder)));
  const others = PROGRAM_FOLDERS.filter((other) => real(other) === real(folder));
  return [folder, ...(exists(plan.real(folder)) ? [realName] : []), ...others].map((each) =>
    join(each, basename(path)),
  );
}

/** apk protects only whole folders, and there it also keeps busybox's links from giving way to a package's program. */
function apkAdvice(paths: string[]): string {
  const folders = new Set(paths.map((path) => (isHome(path) ? path : dirname(path))));
  return [
    "an upgrade of OpenRC's package replaces our files, and /etc/apk/commit_hooks.d/unitrc then puts them back.",
    'If apk runs without its hooks here, add these lines to /etc/apk/protected_paths.d/unitrc.list.',
    'A new program whose name is a link to busybox in these folders then arrives as NAME.apk-new.',
    ...[...folders].map((folder) => `+${folder.slice(1)}`),
  ].join('\n');
}

function protectionAdvice(plan: InstallPlan, paths: string[]): string | undefined {
  const has = (...signs: string[]): boolean => signs.some((path) => exists(plan.real(path)));
  const addTo = (file: string, line: string): string =>
    `an upgrade of OpenRC's package would replace our files. To protect them, add to ${file}:\n${line}`;
  if (usesApk(plan.destination)) return apkAdvice(paths);
  if (has('/etc/portage', '/var/db/pkg'))
    return addTo('/etc/portage/make.conf', `CONFIG_PROTECT="\${CONFIG_PROTECT} ${paths.join(' ')}"`);
  if (has('/etc/pacman.conf')) {
    const patterns = paths.map((path) => path.slice(1) + (isHome(path) ? '/*' : ''));
    return addTo('the [options] of /etc/pacman.conf', `NoUpgrade = ${patterns.join(' ')}`);
  }
  return paths.includes('/sbin/openrc')
    ? "hold OpenRC's package, or its next upgrade will replace our files"
    : undefined;
}

export function adviceFor(plan: InstallPlan): string[] {
  const replaced = [...Object.keys(plan.manifest.replaced), ...plan.foreign.map(({ path }) => path)];
  const exposed = replaced.filter((path) => !plan.isDpkgs(path) && !/^\/(etc|usr\/share)\//.test(path));
  const paths = new Set([...new Set(exposed.map(homeOrFile))].flatMap((path) => namesOf(plan, path)));
  const advice = paths.size > 0 ? protectionAdvice(plan, [...paths]) : undefined;
  return advice === undefined ? [] : [advice];
}
