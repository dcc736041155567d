/** rc-service with the name that stands for all the copies of a service. */
import { withManager } from '../app/manager';
import { changeServices } from '../app/service-changes';
import { environmentOf, isForLibrary, type ServiceCall } from './service-call';
import { runServiceCommands, withEnvironmentOptions } from './service-command';

/** A start, stop or restart is one request for all of them. Any other command runs for each, and the first failure counts. */
export async function runForCopies(name: string, calls: ServiceCall[], commands: string[]): Promise<number> {
  const [first] = calls;
  if (!first) return 0;
  const { workspace, terminal } = first;
  const options = withEnvironmentOptions(first.options);
  let status = 0;
  for (const command of commands) {
    if ((command === 'start' || command === 'stop' || command === 'restart') && !options.dryRun) {
      const copies = calls.map(({ file }) => file.name);
      const intent = {
        cause: `rc-service ${name} ${command}`,
        withoutDependencies: options.nodeps,
        excusesDependents: !isForLibrary(),
      };
      const succeeded = await withManager(
        workspace,
        terminal,
        { env: environmentOf(options), restarts: command === 'restart' },
        (manager) => changeServices(manager, command, copies, intent),
      );
      if (!succeeded) return 1;
    } else {
      for (const call of calls) {
        const result = await runServiceCommands(call, [command]);
        status ||= result;
      }
    }
  }
  return status;
}
