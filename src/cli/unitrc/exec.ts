import { launchAs } from '../../app/exec';
import { ForegroundCommand } from '../../app/foreground-command';
import { readNamed } from '../../app/service-commands/own';
import type { ServiceFile } from '../../catalog/service-files';
import { placementOfCommand } from '../../process/service-cgroups';
import { requireOwnership } from '../../store/ownership';
import { openTarget, type Subcommand } from './subcommand';

/** Of copies, the first one counts. */
export const exec: Subcommand = async ([given = '', ...command], options) => {
  const { workspace, terminal } = openTarget(options, 'one-off');
  requireOwnership(workspace.root);
  const [name = ''] = workspace.files.requireKnown([given]);
  const file = workspace.files.find(name) as ServiceFile;
  const service = await readNamed({ workspace, terminal, file, options: {} });
  const launch = await launchAs(workspace, terminal, service, command);
  const placement = placementOfCommand(workspace, service);
  try {
    return await new ForegroundCommand().run({ ...launch, cgroups: placement.limited() });
  } finally {
    placement.remove();
  }
};
