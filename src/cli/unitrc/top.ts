import { inspect } from '../../insight/inspection';
import { UserError } from '../../model/errors';
import type { Root } from '../../roots/root';
import { ownsState } from '../../store/ownership';
import { STDIN, STDOUT, isTerminal } from '../../system/descriptors';
import { Session } from '../../top/session';
import { openTarget, type Subcommand } from './subcommand';

function titleOf({ kind, home }: Root): string {
  return { system: "The machine's services", user: "This user's services", project: home }[kind];
}

export const top: Subcommand = (_operands, options) => {
  if (!isTerminal(STDIN) || !isTerminal(STDOUT) || process.env.TERM === 'dumb')
    throw new UserError('top needs a terminal that can move its cursor; "unitrc status" prints the table once');
  const { workspace, terminal } = openTarget(options);
  const { root, clock } = workspace;
  // A slip of the finger should not stop a machine's network.
  const given = { title: titleOf(root), isReadOnly: !ownsState(root), confirms: root.kind === 'system' };
  return inspect(workspace, terminal.warn, ({ journal }) =>
    new Session(root, clock, journal?.store, terminal.paint(), given).run(),
  );
};
