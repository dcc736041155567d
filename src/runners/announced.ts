import { bracketed, plain } from '../report/colour';
import { STDOUT } from '../system/descriptors';
import type { ActionRun } from './action-run';

const TO_RIGHT_MARGIN = '\x1b[999C\x1b[6D';

/** As a script's ebegin and eend would. */
export async function announced(
  run: ActionRun,
  title: string,
  work: () => Promise<void>,
  name = run.service.name,
): Promise<undefined> {
  const { output, terminal } = run;
  const isShown = terminal.options.quiet === 0;
  const paint = output.isSideBySide ? plain : run.context.terminal.paint(STDOUT);
  const opening = ` ${paint('green', '*')} ${title} ${name} ...`;
  // The opening message is printed with the result, since the work may print lines of its own.
  const say = (verdict: 'ok' | '!!'): void => {
    if (isShown)
      terminal.write(STDOUT, `${opening}${paint === plain ? '' : TO_RIGHT_MARGIN} ${bracketed(paint, verdict)}\n`);
  };
  try {
    await work();
  } catch (error) {
    say('!!');
    throw error;
  }
  say('ok');
}
