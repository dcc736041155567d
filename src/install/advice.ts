/** What an install leaves to the admin. */
import { realpathSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { bestEffort, exists } from '../system/files';
import { INSTALLED_HOME, isUnderHome } from './layout';
import type { InstallPlan } from './plan';

/** Each is known by one of its `signs`. `line` gets the paths of our commands, and our own folder. */
const PACKAGE_MANAGERS = [
  {
    signs: ['/etc/apk', '/lib/apk/db'],
    file: '/etc/apk/protected_paths.d/unitrc.list',
    line: (paths: string[]) => paths.map((path) => `!${path.slice(1)}`).join('\n'),
  },
  {
    signs: ['/etc/portage', '/var/db/pkg'],
    file: '/etc/portage/make.conf',
    line: (paths: string[]) => `CONFIG_PROTECT="\${CONFIG_PROTECT} ${paths.join(' ')}"`,
  },
  {
    signs: ['/etc/pacman.conf'],
    file: 'the [options] of /etc/pacman.conf',
    line: (paths: string[]) =>
      `NoUpgrade = ${paths.map((path) => path.slice(1) + (path.endsWith('/rc') ? '/*' : '')).join(' ')}`,
  },
];

/** As a package lists them: where /sbin is a link into /usr, under either name. */
function withRealNames({ destination }: InstallPlan, paths: string[]): string[] {
  const realName = (path: string): string | undefined =>
    bestEffort(() =>
      join('/', relative(realpathSync(destination), realpathSync(join(destination, dirname(path)))), basename(path)),
    );
  return [...new Set(paths.flatMap((path) => [path, realName(path) ?? path]))];
}

function protectionAdvice(plan: InstallPlan, replaced: string[]): string[] {
  const exposed = replaced.filter((path) => !plan.isDpkgs(path));
  const programs = exposed.filter((path) => !/^\/(etc|usr\/share)\//.test(path));
  const manager = PACKAGE_MANAGERS.find(({ signs }) => signs.some((path) => exists(plan.real(path))));
  if (!manager && programs.includes('/sbin/openrc'))
    return ["hold OpenRC's package, or its next upgrade will replace our files"];
  if (!manager || programs.length === 0) return [];
  const paths = withRealNames(plan, [...new Set(programs.map((path) => (isUnderHome(path) ? INSTALLED_HOME : path)))]);
  return [
    `an upgrade of OpenRC's package would replace our files. To protect them, add to ${manager.file}:\n${manager.line(paths)}`,
  ];
}

export function adviceFor(plan: InstallPlan): string[] {
  const replaced = [...new Set([...Object.keys(plan.manifest.replaced), ...plan.foreign.map(({ path }) => path)])];
  const purge = `do not purge the package openrc: its own script then deletes ${INSTALLED_HOME} and /etc/runlevels`;
  return [...protectionAdvice(plan, replaced), ...(plan.toDivert.includes('/sbin/openrc') ? [purge] : [])];
}
