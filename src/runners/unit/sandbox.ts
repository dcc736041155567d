/** The sandbox of a unitscript's launches: its `sandbox` key, and the places that are the service's own. */
import { dirname } from 'node:path';
import type { Sandbox } from '../../model/sandbox';
import type { Service } from '../../model/service';
import { placementOfCommand } from '../../process/service-cgroups';
import { SharedSandbox } from '../../process/shared-sandbox';
import type { Root } from '../../roots/root';
import { isProtected, withBound, withVisible, withWritable } from '../../sandbox/own-paths';
import { DaemonNotes } from '../../store/daemon-notes';
import type { User } from '../../system/users';
import { pathIn, type UnitContext } from './context';
import { pathOfDirectory, type Owner } from './directories';

const PATH_LISTS = ['writablePaths', 'readOnlyPaths', 'inaccessiblePaths', 'execPaths', 'noExecPaths'] as const;
const BIND_LISTS = ['bindPaths', 'bindReadOnlyPaths'] as const;

function withAbsolutePaths(given: Sandbox, service: Service): Sandbox {
  const sandbox = { ...given };
  for (const list of PATH_LISTS)
    sandbox[list] &&= sandbox[list].map((each) => ({ ...each, path: pathIn(service, each.path) }));
  for (const list of BIND_LISTS)
    sandbox[list] &&= sandbox[list].map((each) => ({
      ...each,
      source: pathIn(service, each.source),
      target: pathIn(service, each.target),
    }));
  return sandbox;
}

/** What confines a service that is running, whatever its files say by now. */
export function sandboxOfStart(root: Root, service: string): Sandbox | undefined {
  return new SharedSandbox(root, service).isInUse ? new DaemonNotes(root).of({ service }).sandbox : undefined;
}

/** For a stop or a reload. Their processes are not in the service's cgroup, which has its filters. */
export function withCgroupFilters(context: UnitContext): UnitContext {
  const { workspace, service, unit } = context;
  const sandbox = sandboxOfStart(workspace.root, service.name) ?? unit.sandbox;
  if (!sandbox) return context;
  return {
    ...context,
    async run(launch) {
      const placement = placementOfCommand(workspace, { ...service, settings: {}, unit: { ...unit, sandbox } });
      try {
        return await context.run({ ...launch, cgroups: placement.limited() });
      } finally {
        placement.remove();
      }
    },
  };
}

/**
 * `env scripts` run outside the chroot, before any hook has made a path and before the variables in paths are known.
 * Without `mayMount`, a mount point would be made in the wrong place.
 */
export function sandboxOfEnvScripts(given: Sandbox, scripts: string[], mayMount: boolean): Sandbox {
  const sandbox = { ...given };
  for (const list of PATH_LISTS) sandbox[list] &&= sandbox[list].map((each) => ({ ...each, optional: true }));
  for (const list of BIND_LISTS)
    sandbox[list] = mayMount ? sandbox[list]?.map((each) => ({ ...each, optional: true })) : undefined;
  if (!mayMount) sandbox.temporaryFileSystems = undefined;
  return withVisible(sandbox, scripts);
}

export function unitSandbox(
  { unit, service, workspace: { root } }: UnitContext,
  user: User,
  { chroot, directory, gid }: { chroot?: string; directory: string; gid: number },
): Sandbox | undefined {
  if (!unit.sandbox) return undefined;
  const account = user.isDynamic && { account: { name: user.name, uid: user.uid, gid } };
  const sandbox = { ...withAbsolutePaths(unit.sandbox, service), ...account };
  const folders = (unit.directories ?? []).map((each) => pathOfDirectory(root, each));
  if (chroot) return withBound(sandbox, folders);
  // A project is mostly in a home. The home itself stays hidden.
  const places = [...(root.kind === 'project' ? [root.home] : []), directory].filter((path) => path !== user.home);
  return withVisible(withWritable(sandbox, folders), places);
}

/** For a program that writes its own pidfile. It gets the folder too, unless other programs keep their files there. */
export function withOwnPidfile(sandbox: Sandbox, given: string, isDefault: boolean, owner: Owner): Sandbox {
  const path = given.replace(/^\/var\/run\//, '/run/');
  if (!isProtected(sandbox, path)) return sandbox;
  const hasOwnFolder = isDefault || /^\/run\/(?!lock\/|user\/)[^/]+\//.test(path);
  if (hasOwnFolder) return withWritable(sandbox, [dirname(path)]);
  return { ...withWritable(sandbox, [path]), ownPidfile: { path, ...owner } };
}
