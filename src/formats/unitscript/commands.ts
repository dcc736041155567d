/** The values that say what to run. */
import type { Command } from '../../model/command';
import { parseCommand } from './command-text';
import { ANY_SCALAR, scalar, type Field } from './fields';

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
