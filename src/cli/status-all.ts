/** `service --status-all`, in the form that Debian's prints. */
import { withScriptHost } from '../app/script-commands';
import type { Workspace } from '../catalog/workspace';
import { statusSupportOf } from '../formats/lsb';
import { NO_CHANNELS } from '../model/launch';
import type { ServiceOutline } from '../model/service';
import { StatusReader } from '../query/status-reader';
import { printable } from '../report/colour';
import type { Terminal } from '../report/terminal';
import { STDERR } from '../system/descriptors';
import { ifPermitted, readOptional } from '../system/files';

/** Debian's leaves these out: they are steps of a shutdown, not services. */
const NOT_LISTED = ['halt', 'single'];

export async function printAllStatuses(workspace: Workspace, terminal: Terminal): Promise<number> {
  const statuses = new StatusReader(workspace);
  const services = [...(await statuses.services()).values()].filter(
    ({ name, format }) => format !== 'unknown' && !NOT_LISTED.includes(name),
  );
  await withScriptHost(workspace, terminal, async (run) => {
    const signOf = async (service: ServiceOutline): Promise<'+' | '-' | '?'> => {
      const support =
        service.format === 'lsb' ? statusSupportOf(ifPermitted(service.path, readOptional) ?? '') : undefined;
      if (service.problem || support === 'none') return '?';
      if (service.ownStatus && support !== 'empty')
        return (await run(service, ['status'], {}, NO_CHANNELS)) === 0 ? '+' : '-';
      return statuses.statusOf(service.name) === 'started' ? '+' : '-';
    };
    for (const service of services) {
      const sign = await signOf(service);
      const line = ` [ ${sign} ]  ${printable(service.name)}`;
      if (sign === '?') terminal.write(STDERR, `${line}\n`);
      else terminal.print([line]);
    }
  });
  return 0;
}
