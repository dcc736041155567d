import { writeSync } from 'node:fs';
import { UserError, codeOf, messageOf } from '../model/errors';
import { COMMAND_ALIASES, type COMMANDS, type INTERNAL_PROGRAMS } from '../model/programs';

/** Resolves with the exit status; a resident one never does. */
export type Main = (args: string[]) => number | Promise<number>;

type Program = (typeof COMMANDS)[number] | (typeof INTERNAL_PROGRAMS)[number];

const PROGRAMS: Record<Program, () => Promise<{ main: Main }>> = {
  openrc: () => import('./openrc'),
  'openrc-run': () => import('./openrc-run'),
  'rc-service': () => import('./rc-service'),
  'rc-status': () => import('./rc-status'),
  'rc-sstat': () => import('./rc-sstat'),
  'rc-update': () => import('./rc-update'),
  'rc-depend': () => import('./rc-depend'),
  'openrc-init': () => import('./openrc-init'),
  'openrc-shutdown': () => import('./openrc-shutdown'),
  unitscript: () => import('./unitscript'),
  unitrc: () => import('./unitrc'),
  helper: () => import('./helper'),
  supervisor: () => import('./supervisor'),
  'restart-dependents': () => import('./restart-dependents'),
  'build-native': () => import('../install/build-native'),
};

/** A listener takes half a millisecond to set up, and these are gone before anyone could connect to a debugger. */
function isMomentary(program: string, args: string[]): boolean {
  return program === 'rc-status' || (program === 'rc-update' && !args.some((word) => /^(-\w*u|--u)/.test(word)));
}

/** Without the addon, since it may be what is missing. */
function fail(program: string, error: unknown): never {
  const isExpected = error instanceof UserError || codeOf(error) !== undefined;
  const text = isExpected
    ? messageOf(error)
    : `internal error: ${process.env.UNITRC_TRACE && error instanceof Error ? error.stack : messageOf(error)}`;
  const lines = text
    .split('\n')
    .map(
      (line, index) =>
        ` * ${index === 0 && !line.startsWith('/') ? `${program}: ` : ''}${line.replace(/\p{Cc}/gu, '?')}\n`,
    );
  try {
    if (text) writeSync(2, lines.join(''));
  } catch {
    // There is nowhere left to say it; the status still tells.
  }
  process.exit(error instanceof UserError ? error.exitStatus : 1);
}

export function dispatch(name: string, args: string[]): void {
  const program = Object.hasOwn(COMMAND_ALIASES, name) ? COMMAND_ALIASES[name as keyof typeof COMMAND_ALIASES] : name;
  if (!Object.hasOwn(PROGRAMS, program)) fail('unitrc', new UserError(`there is no command named \`${name}'`));
  process.on('uncaughtException', (error) => fail(program, error));
  // SIGUSR1 would otherwise open Node's debugger, on a port that any local user can reach.
  if (!isMomentary(program, args)) process.on('SIGUSR1', () => {});
  PROGRAMS[program as Program]()
    .then(({ main }) => main(args))
    .then(
      (status) => process.exit(status),
      (error: unknown) => fail(program, error),
    );
}
