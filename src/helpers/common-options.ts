import { getopt, helpText, type OptionTable, type Options } from '../formats/getopt';
import { UserError } from '../model/errors';
import { versionLine } from '../model/version';
import type { HelperCall } from './relay/helper-call';

export const COMMON_OPTIONS = {
  help: { short: 'h', help: 'show this help' },
  nocolor: { short: 'C', help: 'print no colour' },
  quiet: { short: 'q', help: 'print no information; twice, no errors either' },
  verbose: { short: 'v', help: 'say more' },
  version: { short: 'V', help: 'show the version' },
} satisfies OptionTable;

/** Parses a call and applies the common options. As in a command, --help and --version end it by an error of status 0. */
export function optionsOf<Name extends string>(
  call: HelperCall,
  table: OptionTable<Name | keyof typeof COMMON_OPTIONS>,
  usage: string,
  options = getopt(call.args, table),
): Options<Name | keyof typeof COMMON_OPTIONS> {
  if (!options.given.some(([name]) => name in COMMON_OPTIONS)) return options;
  const { terminal } = call;
  terminal.options.quiet = Math.max(terminal.options.quiet, options.all('quiet').length);
  terminal.options.verbose ||= options.has('verbose');
  terminal.options.colour &&= !options.has('nocolor');
  if (!options.lastOf('help', 'version')) return options;
  terminal.print(options.has('help') ? helpText(`${call.name} ${usage}`, table) : [versionLine(call.name)]);
  throw new UserError('', 0);
}
