/**
 * The entry of a small bundle for the commands that only look, or make a link. What they would import on demand is
 * left out of it (scripts/build.ts); they do that before they print or change anything, so the call can begin again
 * in the whole bundle.
 */
import { runToExit, type Main } from './run-program';

const PROGRAMS: Record<string, () => Promise<{ main: Main }>> = {
  'rc-status': () => import('./rc-status'),
  'rc-service': () => import('./rc-service'),
  'rc-update': () => import('./rc-update'),
};

export function dispatch(program: string, args: string[], beginAgain: () => void): void {
  runToExit(program, async () => {
    try {
      const status = await (await (PROGRAMS[program] as () => Promise<{ main: Main }>)()).main(args);
      const { native } = await import('../system/native');
      // Nothing is left to flush, and Node would go on to wind down its threads.
      process.on('exit', () => native.exitNow(status));
      return status;
    } catch (error) {
      if (!(error instanceof Error && error.name === 'NotInThisBundle')) throw error;
      beginAgain();
      return new Promise(() => {});
    }
  });
}
