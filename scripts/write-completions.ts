/** Writes each shell's completions: the option tables as shell functions, and then the code in completions/. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { STATE_WORDS } from '../src/cli/rc-status';
import { QUERIES } from '../src/deptree/queries';
import { shellQuote } from '../src/formats/shell-words';
import { HOME } from '../src/system/home';
import { optionTables, type CommandTable } from './option-tables';

/** The choices of options whose command checks the value itself. */
const CHOICES: Record<string, readonly string[]> = {
  'rc-status FORMAT': ['ini'],
  'rc-status STATE': STATE_WORDS,
  'rc-depend TYPES': QUERIES,
};

const printing = (lines: string[]): string => `printf '%s\\n' ${lines.map(shellQuote).join(' ')}`;

const caseFunction = (name: string, cases: string[]): string =>
  `${name}() {\n\tcase $1 in\n${cases.map((each) => `\t${each} ;;\n`).join('')}\tesac\n}\n`;

/** Prints `FLAG:VALUE:HELP` for each flag. VALUE is a name such as FILE, or `=` and the choices. */
function optionsCase({ name, options }: CommandTable): string[] {
  const lines = options.flatMap(({ flags, value = '', choices = CHOICES[`${name} ${value}`], help }) =>
    flags.map((flag) => `${flag}:${choices ? `=${choices.join(' ')}` : value}:${help}`),
  );
  return lines.length > 0 ? [`${shellQuote(name)}) ${printing(lines)}`] : [];
}

/** A case for each operand, by its position. An optional one may be left out, so the next is offered too. */
function operandCases({ name, operands }: CommandTable): string[] {
  return operands.map((operand, at) => {
    const possible = operands.slice(at, operand.required ? at + 1 : at + 2);
    const offers = possible.map((each) => `_unitrc_value ${each.name()}`);
    return `${shellQuote(name)}:${operand.variadic ? '*' : at + 1}) ${offers.join('; ')}`;
  });
}

const tables = optionTables();
const subcommands = tables.filter(({ name }) => name.includes(' '));
const descriptions = subcommands.map(({ name, description }) => `${name.split(' ')[1]}::${description}`);
const source = (name: string): string => readFileSync(`${__dirname}/../completions/${name}`, 'utf8');
const shared = [
  '# The build writes this file from the option tables of the commands.\n',
  caseFunction('_unitrc_options', tables.flatMap(optionsCase)),
  caseFunction('_unitrc_subcommand_operand', subcommands.flatMap(operandCases)),
  `_unitrc_subcommands() { ${printing([...descriptions, "help::show a command's help"])}; }\n`,
  source('common.sh'),
].join('\n');

const folder = `${HOME}/share/completions`;
for (const shell of ['bash', 'zsh']) mkdirSync(`${folder}/${shell}`, { recursive: true });
writeFileSync(`${folder}/bash/unitrc`, `${shared}\n${source('bash.sh')}`);
writeFileSync(`${folder}/zsh/_unitrc`, `#compdef unitrc\n${shared}\n${source('zsh.zsh')}`);
// A shell looks for a file of the command's name.
for (const { name } of tables.filter((table) => !table.name.startsWith('unitrc'))) {
  writeFileSync(`${folder}/bash/${name}`, `. "\${BASH_SOURCE[0]%/*}/unitrc" && complete -F _unitrc ${name}\n`);
  writeFileSync(`${folder}/zsh/_${name}`, `#compdef ${name}\n_unitrc "$@"\n`);
}
