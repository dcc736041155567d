import { statSync, writeSync } from 'node:fs';
import { UserError, isExpected, messageOf } from '../model/errors';
import { COMMAND_ALIASES, type COMMANDS, type POWER_COMMANDS } from '../model/programs';
import { restoreLoaderVariables } from '../system/own-node';

/** Resolves with the exit status; a resident one never does. */
type Main = (args: string[], program: string) => number | Promise<number>;
type Load = () => Promise<{ main: Main }>;
type Command = (typeof COMMANDS | typeof POWER_COMMANDS)[number];

const interpreter = () => import('./interpreter');
const powerCommand = () => import('./power-commands');
const followUp = () => import('./follow-up');

/** A program runs only the modules that it needs. Most need the addon, which build-native has yet to make. */
const PROGRAMS: Record<Command, Load> & Record<string, Load> = {
  openrc: () => import('./openrc'),
  'openrc-run': interpreter,
  'rc-service': () => import('./rc-service'),
  'rc-status': () => import('./rc-status'),
  'rc-sstat': () => import('./rc-sstat'),
  'rc-update': () => import('./rc-update'),
  'rc-depend': () => import('./rc-depend'),
  'rc-environ': () => import('./rc-environ'),
  'openrc-shutdown': () => import('./openrc-shutdown'),
  reboot: powerCommand,
  poweroff: powerCommand,
  halt: powerCommand,
  shutdown: powerCommand,
  unitscript: interpreter,
  unitrc: () => import('./unitrc'),
  // Only our own processes, PAM, a package manager or a stock service start these.
  'openrc-init': () => import('./openrc-init'),
  'openrc-user': () => import('./openrc-user'),
  'rc-session': () => import('./rc-session'),
  'follow-logins': followUp,
  helper: () => import('./helper'),
  supervisor: () => import('./supervisor'),
  foreground: () => import('./foreground'),
  'start-scheduled': followUp,
  'stop-unneeded': followUp,
  'restart-changed': followUp,
  'prepare-run': followUp,
  'reload-all': followUp,
  'run-hooks': followUp,
  'save-history': followUp,
  'tell-plugins': followUp,
  plugin: () => import('./plugin'),
  probe: () => import('../app/probe'),
  'restart-dependents': followUp,
  'restart-oversized': followUp,
  'build-native': () => import('../install/build-native'),
  'unitrc-package-hook': () => import('./package-hook'),
  'self-test': () => import('../install/self-test'),
};

/** If a process gained capabilities at its exec, the kernel makes root the owner of its /proc/PID/fd. */
function hasFileCapabilities(): boolean {
  const user = process.getuid?.();
  return user !== 0 && user === process.geteuid?.() && statSync('/proc/self/fd', { throwIfNoEntry: false })?.uid === 0;
}

/** Without the addon, since it may be what is missing. */
function fail(program: string, error: unknown): never {
  const trace = process.env.UNITRC_TRACE && error instanceof Error ? error.stack : undefined;
  const text = isExpected(error) ? messageOf(error) : `internal error: ${trace ?? messageOf(error)}`;
  const lines = (text.startsWith('/') ? text : `${program}: ${text}`).split('\n');
  try {
    if (text) writeSync(2, lines.map((line) => ` * ${line.replace(/\p{Cc}/gu, '?')}\n`).join(''));
  } catch {
    // There is nowhere left to say it; the status still tells.
  }
  process.exit(error instanceof UserError ? error.exitStatus : 1);
}

async function run(program: string, args: string[]): Promise<never> {
  // build-native makes the addon that this needs.
  if (program !== 'build-native' && hasFileCapabilities())
    (await import('../system/file-capabilities')).dropFileCapabilities();
  const { main } = await (PROGRAMS[program] as Load)();
  process.exit(await main(args, program));
}

export function dispatch(name: string, args: string[]): void {
  const program = Object.hasOwn(COMMAND_ALIASES, name) ? COMMAND_ALIASES[name as keyof typeof COMMAND_ALIASES] : name;
  if (!Object.hasOwn(PROGRAMS, program)) fail('unitrc', new UserError(`there is no command named \`${name}'`));
  restoreLoaderVariables();
  // SIGUSR1 would otherwise open Node's debugger, on a port that any local user can reach.
  process.on('SIGUSR1', () => {});
  process.on('uncaughtException', (error) => fail(program, error));
  run(program, args).catch((error: unknown) => fail(program, error));
}
