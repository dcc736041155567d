import { COMMANDS, COMMAND_ALIASES, HELPERS, OUTPUT_HELPERS } from '../model/programs';

/** OpenRC keeps these in sbin/, and scripts name them by that path too. */
const IN_SBIN = /^(mark_service_.*|rc-abort|seedrng|swclock|sysv-initctl)$/;

/** Each link of a built tree, by its path there, with its target. */
export function programLinks(): Record<string, string> {
  const linksTo = (target: string, names: readonly string[], folder = 'bin'): [string, string][] =>
    names.map((name) => [`${folder}/${name}`, target]);
  const inSbin = HELPERS.filter((name) => IN_SBIN.test(name));
  return Object.fromEntries([
    ...linksTo('../native/command', [...COMMANDS, ...Object.keys(COMMAND_ALIASES)]),
    ...linksTo('../native/command', ['openrc-user']),
    ...linksTo('../native/session', ['rc-session']),
    ...linksTo('../native/command', ['unitrc-package-hook'], 'sbin'),
    ...linksTo('../native/keeper', ['openrc-init']),
    ...linksTo('../native/relay', HELPERS),
    ...linksTo('../native/relay', inSbin, 'sbin'),
    ...linksTo('../sh/output-helper.sh', OUTPUT_HELPERS),
  ]);
}
