import { COMMANDS, COMMAND_ALIASES, HELPERS, OUTPUT_HELPERS } from '../model/programs';

/** Each link of a built tree, by its path there, with its target. */
export function programLinks(): Record<string, string> {
  const linksTo = (target: string, names: readonly string[]): [string, string][] =>
    names.map((name) => [`bin/${name}`, target]);
  return Object.fromEntries([
    ...linksTo('../native/command', [...COMMANDS, ...Object.keys(COMMAND_ALIASES)]),
    ...linksTo('../native/keeper', ['openrc-init']),
    ...linksTo('../native/relay', HELPERS),
    ...linksTo('../sh/output-helper.sh', OUTPUT_HELPERS),
  ]);
}
