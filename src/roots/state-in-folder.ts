/** Release 0.1 kept a project's state in DIR/.rc itself. This finds such a state, and tells whose it is. */
import { exists, lstatOf, readLink, readOptional, realPathOf } from '../system/files';
import { locateProject, neighboursOf, stateLink } from './project-state';
import { foreignOwner, isPlanted } from './project-trust';
import {
  activeLinksIn,
  folderIdentity,
  hasActiveServices,
  isFromEarlierBoot,
  isLocked,
  isWritable,
  kernelBoot,
} from './state-folders';
import { ownUid } from '../system/users';

export interface StateInFolder {
  run: string;
  /** It was copied from a running project, so the daemons that it names are the original's. */
  isCopy: boolean;
}

/** Another user's link at DIR/.rc could lead to any folder of ours, such as the machine's own state. */
export function isForeignView(home: string): boolean {
  const view = `${home}/.rc`;
  return isPlanted(view, home) || (readLink(view) !== undefined && foreignOwner(view, [ownUid(), 0]) !== undefined);
}

function holdsState(home: string): boolean {
  const secret = `${home}/.rc/private`;
  const isState = exists(secret) && readLink(secret) === undefined && !lstatOf(stateLink(home));
  return isState && !isForeignView(home);
}

const isRunning = (run: string): boolean => hasActiveServices(run) && !isFromEarlierBoot({ run });
const hasSupervisor = (run: string): boolean => isLocked(`${run}/private/supervisor.lock`);

/** The RC_ROOT under which its services were started. */
function startedAs(run: string): string | undefined {
  const scripts = activeLinksIn(run).map((link) => readLink(link) ?? '');
  return scripts.map((script) => /^(.+)\/init\.d\/[^/]+$/.exec(script)?.[1]).find(Boolean);
}

function isCopy(home: string, run: string): boolean {
  const original = isRunning(run) && !hasSupervisor(run) ? startedAs(run) : undefined;
  if (original === undefined || folderIdentity(original) === folderIdentity(home)) return false;
  return holdsState(original) || locateProject(original).state !== undefined;
}

/** It may be that of a container with which the folder is shared, or of that container's host. */
function isAnotherMachines(run: string): boolean {
  if (!isFromEarlierBoot({ run }) || !readOptional(`${run}/boot`)?.startsWith(`${kernelBoot()} `)) return false;
  return hasSupervisor(run) || (hasActiveServices(run) && !exists(`${run}/supervisor`));
}

/** When `home` is a link, it may have been turned to a new release since its services were started. */
function inEarlierRelease(home: string): string | undefined {
  const real = realPathOf(home);
  if (real === home || readLink(home) === undefined) return undefined;
  const runs = neighboursOf(real).flatMap((folder) => (holdsState(folder) ? [`${folder}/.rc`] : []));
  const running = runs.filter((run) => isRunning(run) && startedAs(run) === home);
  return running.find(hasSupervisor) ?? running[0];
}

export function stateInFolder(home: string): StateInFolder | undefined {
  const run = `${home}/.rc`;
  const own = holdsState(home) && !isAnotherMachines(run) && (isRunning(run) || isWritable(run));
  const earlier = own && hasSupervisor(run) ? undefined : inEarlierRelease(home);
  if (earlier !== undefined) return { run: earlier, isCopy: false };
  return own ? { run, isCopy: isCopy(home, run) } : undefined;
}
