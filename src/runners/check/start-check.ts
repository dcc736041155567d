/** What would fail the start of services whose files can be read: a missing program or user, a bad env file. */
import type { Workspace } from '../../catalog/workspace';
import type { Deptree } from '../../deptree/deptree';
import { parseTimeLimit } from '../../formats/scalars';
import type { Activation } from '../../model/activation';
import { attempt } from '../../model/errors';
import type { Environment } from '../../model/launch';
import { mayRunAsItIs, type Problem, type Service } from '../../model/service';
import type { State } from '../../model/state';
import { lsbObstacles, openrcObstacles } from './script-check';

interface CheckContext {
  workspace: Workspace;
  runlevel: string;
  tree: Deptree;
  stateOf(this: void, service: string): State;
  /** What a service's dependencies export to it. */
  inheritedBy(this: void, service: string): Environment;
  /** Gets each unitscript's, with its variables replaced. */
  activations?: Map<string, Activation>;
}

function needsWhatIsDown({ tree, stateOf }: CheckContext, service: string): boolean {
  const isDown = (name: string): boolean => tree.providersOf(name).every((provider) => stateOf(provider) === 'stopped');
  return tree.edgesFrom(service).some(({ to, kind }) => kind === 'need' && isDown(to));
}

/** By name. */
export async function startObstacles(context: CheckContext, services: Service[]): Promise<Map<string, Problem[]>> {
  const { workspace, runlevel, inheritedBy, activations } = context;
  const readable = services.filter(mayRunAsItIs);
  // What a dependency exports may be the very path that a script needs, and a scan does not get it.
  const scripts = readable.filter(
    ({ format, name }) => format === 'openrc' && Object.keys(inheritedBy(name)).length === 0,
  );
  const found = await openrcObstacles(workspace, runlevel, scripts);
  for (const service of readable) {
    const { name, unit, format } = service;
    if (unit) {
      const { unitObstacles } = await import('./unit-check');
      const inherited = inheritedBy(name);
      found.set(name, await unitObstacles({ workspace, service, unit, runlevel, inherited }, activations));
    } else if (format === 'lsb') found.set(name, await lsbObstacles(workspace, service));
    // A service that it needs may yet mount, build or write the missing file.
    const certain = (found.get(name) ?? []).filter(({ isMissing }) => !isMissing || !needsWhatIsDown(context, name));
    const checkLimit = () => parseTimeLimit('rc_start_timeout', service.settings.rc_start_timeout);
    attempt(checkLimit, (message) => certain.push({ file: service.path, message }));
    found.set(name, certain);
  }
  return found;
}
