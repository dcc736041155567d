/** Every flag in a command's option table is in its manual page, and is offered by the completions. */
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { it } from 'node:test';
import { optionTables } from '../scripts/option-tables';
import { offered } from './insight/completing';
import { CHECKOUT, needs } from './support/requirements';

/** Commands that only scripts call may be described with the rest of what scripts can call. */
const PAGE_OF_HELPERS = 'openrc-run';

function flagsInPage(mdoc) {
  return [...mdoc.matchAll(/^\..*/gm)].flatMap(([line]) =>
    [...line.matchAll(/\bFl (\S+(?: [,|] (?!Fl )\S+)*)/g)]
      .flatMap(([, flags]) => flags.split(/ [,|] /))
      .map((flag) => `-${flag.replaceAll('\\-', '-').replaceAll('\\&', '')}`),
  );
}

/** A subcommand has a subsection of unitrc(8), whose title names it. */
function pageOf(command) {
  const [name, subcommand] = command.split(' ');
  const read = (page) =>
    existsSync(`${CHECKOUT}/man/${page}.8`) ? readFileSync(`${CHECKOUT}/man/${page}.8`, 'utf8') : undefined;
  if (subcommand)
    return read(name)
      .split(/^\.S[sh] /m)
      .find((part) => part.startsWith(`${subcommand}\n`));
  const shared = read(PAGE_OF_HELPERS);
  return read(name) ?? (new RegExp(`^\\.It .*\\b${name}\\b`, 'm').test(shared ?? '') ? shared : undefined);
}

const tables = optionTables();

/** `known` gives the flags that are present for a command, or nothing if the command is missing. */
const lacking = (known) =>
  tables.flatMap(({ name, options }, at) => {
    const present = known(name, at);
    const flags = options.flatMap((option) => option.flags);
    return present ? flags.filter((flag) => !present.includes(flag)).map((flag) => `${name} ${flag}`) : [name];
  });

it('the manual has every flag', () => {
  assert.deepEqual(
    lacking((command) => pageOf(command) && flagsInPage(pageOf(command))),
    [],
  );
});

for (const shell of ['bash', 'zsh']) {
  it(`${shell} offers every flag`, needs(shell), async () => {
    const lines = tables.map(({ name }) => `${name} -`);
    const answers = await offered(shell, lines, { PATH: process.env.PATH });
    assert.ok(answers[lines.indexOf('unitrc graph -')].includes('--reverse'));
    assert.deepEqual(
      lacking((_command, at) => answers[at]),
      [],
    );
  });
}
