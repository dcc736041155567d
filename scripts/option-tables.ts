/** The options and operands of every command that has a --help, from the definitions that parse them. */
import type { Command } from 'commander';
import * as interpreter from '../src/cli/interpreter';
import * as openrc from '../src/cli/openrc';
import * as openrcInit from '../src/cli/openrc-init';
import * as openrcShutdown from '../src/cli/openrc-shutdown';
import * as rcDepend from '../src/cli/rc-depend';
import * as rcEnviron from '../src/cli/rc-environ';
import * as rcService from '../src/cli/rc-service';
import * as rcSstat from '../src/cli/rc-sstat';
import * as rcStatus from '../src/cli/rc-status';
import * as rcUpdate from '../src/cli/rc-update';
import * as unitrc from '../src/cli/unitrc';
import type { OptionTable } from '../src/formats/getopt';
import * as checkpath from '../src/helpers/checkpath';
import { OPENRC_OPTIONS } from '../src/helpers/daemon-tools/dialects';
import * as superviseDaemon from '../src/helpers/daemon-tools/supervise-daemon';
import * as fstabinfo from '../src/helpers/fstabinfo';
import * as killAll from '../src/helpers/kill-all';
import * as mountinfo from '../src/helpers/mountinfo';
import * as seedrng from '../src/helpers/seedrng';
import * as swclock from '../src/helpers/swclock';
import * as unmount from '../src/helpers/unmount';

export interface CommandTable {
  /** Such as `rc-status` or `unitrc graph`. */
  name: string;
  description?: string;
  /** `value` is what the help calls the option's value. A subcommand lists only the options that it adds. */
  options: { flags: string[]; value?: string; choices?: string[]; help: string }[];
  operands: Command['registeredArguments'];
}

const HELPERS: Record<string, OptionTable> = {
  checkpath: checkpath.OPTIONS,
  do_unmount: unmount.OPTIONS,
  fstabinfo: fstabinfo.OPTIONS,
  kill_all: killAll.OPTIONS,
  mountinfo: mountinfo.OPTIONS,
  seedrng: seedrng.OPTIONS,
  'start-stop-daemon': OPENRC_OPTIONS,
  'supervise-daemon': superviseDaemon.OPTIONS,
  swclock: swclock.OPTIONS,
};

function tablesOfCommand(command: Command): CommandTable[] {
  const { parent } = command;
  const visible = command.createHelp().visibleOptions(command);
  const options = visible
    .filter(({ long }) => !parent || long !== '--help')
    .map(({ short, long, flags, argChoices, description }) => ({
      flags: [short ?? [], long ?? []].flat(),
      value: /[<[](.*)[>\]]/.exec(flags)?.[1],
      choices: argChoices,
      help: description,
    }));
  const name = parent ? `${parent.name()} ${command.name()}` : command.name();
  const own = { name, description: command.description(), options, operands: command.registeredArguments };
  return [own, ...command.commands.flatMap(tablesOfCommand)];
}

function tableOfHelper(name: string, table: OptionTable): CommandTable {
  const options = Object.entries(table).map(([long, { short, value, help }]) => ({
    flags: short ? [`-${short}`, `--${long}`] : [`--${long}`],
    value,
    help,
  }));
  return { name, options, operands: [] };
}

export function optionTables(): CommandTable[] {
  const programs = [
    unitrc,
    openrc,
    openrcInit,
    openrcShutdown,
    rcDepend,
    rcEnviron,
    rcService,
    rcSstat,
    rcStatus,
    rcUpdate,
  ];
  const commands = [
    ...programs.map((program) => program.defineCommand()),
    ...['openrc-run', 'unitscript'].map((name) => interpreter.defineCommand(name)),
  ];
  return [
    ...commands.flatMap(tablesOfCommand),
    ...Object.entries(HELPERS).map(([name, table]) => tableOfHelper(name, table)),
  ];
}
