import { UserError } from '../../model/errors';
import { subcommand } from './subcommand';

export const up = subcommand(
  (program) => program.command('up'),
  () => {
    throw new UserError('not built yet');
  },
);
