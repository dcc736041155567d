/** unitrc start, stop and restart. */
import type { Manager } from '../../app/manager';
import { UserError } from '../../model/errors';
import { hasFailed, type ServiceRecord } from '../../model/state';
import { subcommand, type Subcommand } from './subcommand';
import { openTarget, requireServices } from './target';

type Change = 'start' | 'stop' | 'restart';

/**
 * With no name, `start` means those of the runlevel that are down, and the others all that run or have failed. A
 * restart leaves out a service whose file is gone, which could not start again.
 */
function everyService(manager: Manager, change: Change): string[] {
  const { workspace, store, tree, masked, runlevel, jobRunner, terminal } = manager;
  const mayStart = (name: string): boolean => tree.has(name) && !masked.has(name);
  const isMeant = (record: ServiceRecord): boolean =>
    record.state !== 'stopped' || (hasFailed(record) && mayStart(record.name));
  if (change !== 'start') {
    const meant = store.all().flatMap((record) => (isMeant(record) ? [record.name] : []));
    const gone = change === 'restart' ? meant.filter((name) => !workspace.files.find(name)) : [];
    for (const name of gone)
      terminal.warn(`${name} is no longer defined, and is left running; "unitrc apply" stops it`);
    return meant.filter((name) => !gone.includes(name));
  }
  const isDown = (name: string): boolean => jobRunner.statusOf(store.get(name)) !== 'started';
  return workspace.runlevels.membersOf(runlevel).filter((name) => mayStart(name) && isDown(name));
}

function changeCommand(change: Change, description: string): Subcommand {
  return subcommand(
    (program) =>
      program
        .command(change)
        .description(description)
        .argument('[NAME...]', "the services; all of a project's by default"),
    async (names, options) => {
      const { withManager } = await import('../../app/manager');
      const { changeServices, resolveNames } = await import('../../app/service-changes');
      const { workspace, terminal } = openTarget(options, 'change');
      const isSystem = workspace.root.kind === 'system';
      if (isSystem && names.length === 0) throw new UserError(`name the services to ${change}`);
      if (change !== 'stop' && workspace.files.project) requireServices(workspace);
      return withManager(workspace, terminal, { restarts: change === 'restart' }, async (manager) => {
        const named = resolveNames(manager, names);
        // After `unitrc down` the runlevel is shutdown, which is no place for a service to run in.
        if (change !== 'stop' && !isSystem && manager.runlevel === 'shutdown')
          manager.enter(workspace.config.defaultRunlevel);
        const services = names.length > 0 ? named : everyService(manager, change);
        const cause = ['unitrc', change, ...names].join(' ');
        return Number(!(await changeServices(manager, change, services, { cause })));
      });
    },
  );
}

export const start = changeCommand('start', 'start services, and what they need');
export const stop = changeCommand('stop', 'stop services, and what needs them');
export const restart = changeCommand('restart', 'stop services and start them again');
