import { helpText, type OptionTable, type Options } from '../formats/getopt';
import { versionLine } from '../model/version';
import type { HelperCall } from './relay/helper-call';

export const COMMON_OPTIONS = {
  help: { short: 'h', help: 'show this help' },
  nocolor: { short: 'C', help: 'print no colour' },
  quiet: { short: 'q', help: 'print no information; twice, no errors either' },
  verbose: { short: 'v', help: 'say more' },
  version: { short: 'V', help: 'show the version' },
} satisfies OptionTable;

/** True when the call asked only for the help or the version, and has had it. */
export function applyCommonOptions<Name extends string>(
  call: HelperCall,
  options: Options<Name | keyof typeof COMMON_OPTIONS>,
  usage: string,
  table: OptionTable,
): boolean {
  if (!options.given.some(([name]) => name in COMMON_OPTIONS)) return false;
  const { terminal } = call;
  terminal.options.quiet = Math.max(terminal.options.quiet, options.all('quiet').length);
  terminal.options.verbose ||= options.has('verbose');
  terminal.options.colour &&= !options.has('nocolor');
  if (options.has('help')) terminal.print(helpText(`${call.name} ${usage}`, table));
  else if (options.has('version')) terminal.print([versionLine(call.name)]);
  return options.has('help') || options.has('version');
}
