import { Option } from 'commander';
import { graphOf } from '../../insight/graph';
import { requireRunlevel, servicesNamed } from '../../insight/inspection';
import { UserError } from '../../model/errors';
import { formatDot, formatMermaid, formatTree } from '../../report/graph';
import { JSON_OPTION, printReport, withInspection, type ReportOptions } from './reporting';
import { subcommand } from './subcommand';

interface Options extends ReportOptions {
  runlevel?: string;
  reverse?: boolean;
  order?: boolean;
  format?: 'tree' | 'dot' | 'mermaid';
}

export const graph = subcommand<Options>(
  (program) =>
    program
      .command('graph')
      .description('draw what services depend on')
      .argument('[NAME...]', 'the services; all of them by default')
      .option('--runlevel <RUNLEVEL>', "draw a runlevel's services")
      .option('-r, --reverse', 'draw what depends on them')
      .option('--order', 'draw "after" and "before" too')
      .addOption(new Option('--format <FORMAT>', 'how to draw').choices(['tree', 'dot', 'mermaid']).conflicts('json'))
      .option(...JSON_OPTION),
  (names, options) =>
    withInspection(options, (inspection, terminal) => {
      const { runlevel, reverse = false, order, format } = options;
      const { workspace, tree } = inspection;
      if (runlevel !== undefined && names.length > 0) throw new UserError('give services or --runlevel, not both');
      if (runlevel !== undefined) requireRunlevel(workspace, runlevel);
      for (const name of names) servicesNamed(inspection, name);
      const members = runlevel === undefined ? undefined : workspace.runlevels.membersOf(runlevel);
      const roots =
        names.length > 0 ? workspace.files.withCopies(names) : members?.filter((name) => !tree.isExcluded(name));
      const drawn = graphOf(inspection, { roots, reverse, order });
      printReport(terminal, options, drawn, (paint) =>
        format === 'dot'
          ? formatDot(drawn)
          : format === 'mermaid'
            ? formatMermaid(drawn)
            : formatTree(drawn, reverse, paint),
      );
      return 0;
    }),
);
