import { graphOf, type GraphQuestion } from '../../insight/graph';
import { requireRunlevel, servicesNamed } from '../../insight/inspection';
import { UserError } from '../../model/errors';
import { formatDot, formatMermaid, formatTree } from '../../report/graph';
import { inspecting, printReport } from './subcommand';

const FORMATS = { tree: formatTree, dot: formatDot, mermaid: formatMermaid };

type Own = GraphQuestion & { runlevel?: string; format?: keyof typeof FORMATS };

export const graph = inspecting<Own>((names, options, inspection, terminal) => {
  const { runlevel, reverse = false, order, format = 'tree' } = options;
  const { workspace, tree } = inspection;
  if (runlevel !== undefined && names.length > 0) throw new UserError('give services or --runlevel, not both');
  if (runlevel !== undefined) requireRunlevel(workspace, runlevel);
  for (const name of names) servicesNamed(inspection, name);
  const members = runlevel === undefined ? undefined : workspace.runlevels.membersOf(runlevel);
  const roots =
    names.length > 0 ? workspace.files.withCopies(names) : members?.filter((name) => !tree.isExcluded(name));
  const drawn = graphOf(inspection, { roots, reverse, order });
  printReport(terminal, options, drawn, (paint) => FORMATS[format](drawn, reverse, paint));
  return 0;
});
