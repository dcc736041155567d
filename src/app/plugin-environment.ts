/** A plugin's environment: that of its command, and over it what rc.conf exports, as a script gets it. */
import { shellCommand, sourceOf, sourceWord } from '../catalog/script-host';
import type { Workspace } from '../catalog/workspace';
import { UserError } from '../model/errors';
import { NO_CHANNELS, type Environment } from '../model/launch';
import { collecting } from '../process/collecting';
import { describeExit } from '../process/launching';
import { decodeFields } from '../system/bytes';
import { TIMED_OUT, within } from '../system/clock';
import { parseEnvironment, withoutInternals } from '../system/environment';
import { HOME } from '../system/home';
import { killTree } from '../system/process-handle';
import { identifyChild } from '../system/processes';
import { spawnSimple } from '../system/spawn';

/** Only a shell can tell, since a value may come from a program or from another file. */
export async function pluginEnvironment({ config, clock }: Workspace, limitMs: number): Promise<Environment> {
  const own = { ...process.env } as Environment;
  if (config.files.length === 0) return own;
  const env = { ...own };
  const words = config.files.map((path) => sourceWord(sourceOf(path), env));
  const launch = { ...shellCommand(config, `${HOME}/sh/environment.sh`, '+a', ...words), env, leavesTerminal: true };
  const [exit, fields] = await collecting(async (channel) => {
    const child = spawnSimple({ ...launch, channels: { ...NO_CHANNELS, 7: channel } });
    const id = identifyChild(child.pid);
    const outcome = await within(clock, limitMs, child.exited());
    if (outcome === TIMED_OUT) killTree(id);
    return outcome;
  });
  if (exit === TIMED_OUT) throw new UserError(`it takes over ${limitMs / 1000} s to load`);
  if (fields.length === 0) throw new UserError(`the shell that loads it ${describeExit(exit)}`);
  return { ...own, ...withoutInternals(parseEnvironment(decodeFields(fields))) };
}
