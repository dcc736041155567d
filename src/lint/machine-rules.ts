/** What this machine lacks for a start: a program, a user, a folder, an env file, a cgroup controller. */
import { constants } from 'node:fs';
import { callerVariables } from '../catalog/caller-variables';
import { projectEnvironment } from '../catalog/project-environment';
import type { Workspace } from '../catalog/workspace';
import type { Deptree } from '../deptree/deptree';
import { cgroupSettingsOf } from '../model/cgroup-settings';
import { UserError, attempt } from '../model/errors';
import type { Problem, Service } from '../model/service';
import { cgroupsOf, planLimits } from '../process/service-cgroups';
import { finding, type Finding, type Place } from '../report/findings';
import { addressObstacles } from '../runners/check/address-check';
import { startObstacles } from '../runners/check/start-check';
import { MirrorReader } from '../store/mirror/reader';
import { placeOf, type Text } from './graph-rules';

/** These services with all that they need. */
function withNeeds(tree: Deptree, names: string[]): Set<string> {
  const inUse = new Set(names);
  for (const name of inUse) {
    for (const { to, kind } of tree.edgesFrom(name)) {
      const [only, other] = kind === 'need' ? tree.providersOf(to) : [];
      if (only !== undefined && other === undefined) inUse.add(only);
    }
  }
  return inUse;
}

/**
 * Packages ship scripts for programs that may never be installed, and scripts are linted far from where they will run.
 * So a script is checked against this machine only if it is installed, and named or in use. `known` are the findings so
 * far.
 */
export async function obstacleFindings(
  workspace: Workspace,
  tree: Deptree,
  services: Service[],
  areNamed: boolean,
  known: Finding[],
): Promise<Finding[]> {
  const mirror = new MirrorReader(workspace.root);
  const names = services.map(({ name }) => name);
  const active = names.filter((name) => mirror.stateOf(name) !== 'stopped');
  const inUse = withNeeds(tree, [...workspace.runlevels.byService().keys(), ...active]);
  const isInstalled = ({ name, path }: Service): boolean => workspace.files.find(name)?.path === path;
  const tried = services.filter(
    (service) => !service.problem && (service.unit || ((areNamed || inUse.has(service.name)) && isInstalled(service))),
  );
  const runlevel = workspace.runlevelOr(mirror.runlevel);
  const stateOf = (name: string) => mirror.stateOf(name);
  const obstacles = await startObstacles({ workspace, runlevel, tree, stateOf, inheritedBy: () => ({}) }, tried);
  const errors = known.filter(({ severity, rule }) => severity === 'error' && rule !== 'writable');
  return [...obstacles.values(), ...addressObstacles(workspace.root, tried, names).values()]
    .flat()
    .filter(({ file, line }) => !errors.some((each) => each.file === file && each.line === line))
    .map((obstacle) => finding('mistake', obstacle, obstacle.message));
}

/** The values of a project's .env that lose a part. Its mistakes are obstacles. */
export function dotenvFindings(workspace: Workspace, service: Service): Finding[] {
  const doubts: Problem[] = [];
  if (service.entry)
    attempt(() => projectEnvironment(callerVariables(workspace, service), service, (each) => doubts.push(each)));
  return doubts.map((each) => finding('unset-variable', each, each.message));
}

export function cgroupFindings(workspace: Workspace, service: Service, texts: Text[]): Finding[] {
  // Another user asks on behalf of root, who will start the service.
  const cgroups = cgroupsOf(workspace, process.geteuid?.() === 0 ? constants.W_OK : constants.F_OK);
  // A message begins with the variable or key.
  const about = (message: string): Place => placeOf(texts, 'cgroup', message.replace(/:.*/, ''));
  try {
    const { unapplied } = planLimits(cgroups, service.name, cgroupSettingsOf(service));
    return unapplied.map((message) => finding('unapplied-limit', about(message), message));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return [finding('mistake', about(error.message), error.message)];
  }
}
