import { STDOUT } from '../system/descriptors';
import type { ActionRun } from './action-run';

/** As a script's ebegin and eend would. */
export async function announced(
  run: ActionRun,
  title: string,
  work: () => Promise<void>,
  name = run.service.name,
): Promise<undefined> {
  const say = (verdict: string): void => {
    if (run.terminal.voice.quiet === 0) run.terminal.write(STDOUT, ` * ${title} ${name} ... [ ${verdict} ]\n`);
  };
  try {
    await work();
  } catch (error) {
    say('!!');
    throw error;
  }
  say('ok');
}
