import { statSync } from 'node:fs';
import { UserError } from '../model/errors';
import { COMMAND_ALIASES, type COMMANDS, type INTERNAL_PROGRAMS, type POWER_COMMANDS } from '../model/programs';
import { fail, runToExit, type Main } from './run-program';

type Program = (typeof COMMANDS | typeof POWER_COMMANDS | typeof INTERNAL_PROGRAMS)[number];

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
  reboot: async () => ({ main: (await import('./power-commands')).haltMain('reboot') }),
  poweroff: async () => ({ main: (await import('./power-commands')).haltMain('poweroff') }),
  halt: async () => ({ main: (await import('./power-commands')).haltMain('halt') }),
  shutdown: async () => ({ main: (await import('./power-commands')).shutdownMain }),
  unitscript: () => import('./unitscript'),
  unitrc: () => import('./unitrc'),
  helper: () => import('./helper'),
  supervisor: () => import('./supervisor'),
  foreground: () => import('./foreground'),
  'start-scheduled': async () => ({ main: (await import('./follow-up')).followUpMain('startScheduled') }),
  'stop-unneeded': async () => ({ main: (await import('./follow-up')).followUpMain('stopUnneededBy') }),
  'restart-changed': async () => ({ main: (await import('./follow-up')).followUpMain('restartChanged') }),
  'tell-plugins': async () => ({ main: (await import('./follow-up')).followUpMain('tellPlugins') }),
  plugin: () => import('./plugin'),
  probe: () => import('../app/probe'),
  'restart-dependents': async () => ({ main: (await import('./follow-up')).followUpMain('restartDependents') }),
  'build-native': () => import('../install/build-native'),
  'self-test': () => import('../install/self-test'),
};

/** If a process gained capabilities at its exec, the kernel makes root the owner of its /proc/PID/fd. */
function hasFileCapabilities(): boolean {
  const user = process.getuid?.();
  return user !== 0 && user === process.geteuid?.() && statSync('/proc/self/fd', { throwIfNoEntry: false })?.uid === 0;
}

export function dispatch(name: string, args: string[]): void {
  const program = Object.hasOwn(COMMAND_ALIASES, name) ? COMMAND_ALIASES[name as keyof typeof COMMAND_ALIASES] : name;
  if (!Object.hasOwn(PROGRAMS, program)) fail('unitrc', new UserError(`there is no command named \`${name}'`));
  // SIGUSR1 would otherwise open Node's debugger, on a port that any local user can reach.
  process.on('SIGUSR1', () => {});
  runToExit(program, async () => {
    // build-native makes the addon that this needs.
    if (program !== 'build-native' && hasFileCapabilities())
      (await import('../system/file-capabilities')).dropFileCapabilities();
    return (await PROGRAMS[program as Program]()).main(args);
  });
}
