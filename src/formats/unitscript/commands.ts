/** The values that say what to run. */
import type { Command } from '../../model/command';
import type { Hook } from '../../model/unit';
import { parseCommand } from './command-text';
import { ANY_SCALAR, described, isMeant, itemsOf, scalar, section, type Field } from './fields';
import type { Report } from './syntax';
import type { Value } from './tree';
import { script, yesOrNo } from './values';

const commandText = scalar({ type: ANY_SCALAR }, parseCommand);
const commandWord = scalar({ type: ANY_SCALAR }, (text) => text, { mayBeEmpty: true });

/** Text to split into words, or a list to take word for word. */
export const command: Field<Command> = {
  schema: { type: [...ANY_SCALAR, 'array'], items: commandWord.schema, minItems: 1 },
  read(value, report) {
    if (value.kind !== 'list') return commandText.read(value, report);
    const words = value.items.map((item) => commandWord.read(item, report));
    if (words.length === 0 || words[0] === '') report(value.line, 'no program is named: begin with one');
    else if (words.every((word) => word !== undefined)) return words;
    return undefined;
  },
};

const hookSection = section(
  {
    command: described('A program and its arguments.', command),
    program: described('A script, in place of command.', script),
    argv0: described('The name that the command is told it has.', script),
    'may fail': described('Whether its failure is only a warning.', yesOrNo),
    condition: described("Whether its failure skips a job's run, in place of failing it.", yesOrNo),
    'as root': described("Whether it keeps the caller's user and groups.", yesOrNo),
    unconfined: described('Whether it is free of sandbox, chroot, no new privs and the capability keys.', yesOrNo),
    'to logs': described('Whether it writes to the output log and the error log.', yesOrNo),
  },
  { 'ignore errors': 'may fail', optional: 'may fail', privileged: 'as root', user: 'as root' },
);

function readHook(value: Value, report: Report): Hook[] {
  const read = hookSection.read(value, report);
  if (!read) return [];
  const { values, lines } = read;
  const given = ['command', 'program'].filter((key) => isMeant(read, key));
  if (given.length !== 1) report(read.line, 'give either command or program');
  else if (lines.argv0 !== undefined && 'program' in lines) report(lines.argv0, 'argv0 applies only to a command');
  const program = values.command ?? values.program;
  const { argv0, 'may fail': mayFail, 'as root': asRoot, unconfined, condition: isCondition } = values;
  return program === undefined
    ? []
    : [{ program, argv0, mayFail, asRoot, unconfined, isCondition, toLogs: values['to logs'] }];
}

const SEVERAL = "for several commands, begin each item with 'command:'";

/** One command as `command` takes it, a map that adds options to one, or a list of such maps. */
export const hooks: Field<Hook[]> = {
  schema: { anyOf: [command.schema, hookSection.schema, { type: 'array', items: hookSection.schema }] },
  read(value, report) {
    const items = itemsOf(value);
    const [first] = items;
    if (first && items.every(({ kind }) => kind === 'map')) return items.flatMap((item) => readHook(item, report));
    const looksLikeSeveral = value.kind === 'list' && first?.kind === 'text' && /\s/.test(first.text);
    if (looksLikeSeveral || items.some(({ kind }) => kind === 'map')) {
      report(value.line, `a plain list is the words of one command: ${SEVERAL}`);
      return undefined;
    }
    const program = command.read(value, report);
    return program && [{ program }];
  },
};
