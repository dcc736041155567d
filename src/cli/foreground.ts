import { Up } from '../boot/up';
import { UserError } from '../model/errors';
import { Keeper } from '../system/keeper';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';

/** What the keeper of `unitrc up` runs. The operands are the runlevel, and any services that were named. */
export async function main(args: string[]): Promise<number> {
  const keeper = Keeper.above();
  if (!keeper) throw new UserError('it is started by "unitrc up"');
  const { options, operands } = parse<{ timeout?: string }>(
    () => withCommonOptions(newCommand('unitrc up')).option('--timeout <MILLISECONDS>'),
    args,
  );
  const [runlevel = '', ...names] = operands;
  const { workspace, terminal } = openWorkspace({ ...options, isForeground: true });
  const only = names.length > 0 ? names : undefined;
  const status = await new Up(workspace, terminal, { runlevel, only, timeoutMs: Number(options.timeout) }).run(keeper);
  keeper.say('finish');
  return status;
}
