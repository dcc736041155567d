/** Every flag that a command's --help shows is in its manual page, and is offered by the completions. */
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { before, describe, it } from 'node:test';
import { offered } from './insight/completing';
import { CHECKOUT, needsThrowaway } from './support/requirements';
import { inThrowaway } from './support/throwaway';

/** Commands that only scripts call may be described with the rest of what scripts can call. */
const PAGE_OF_HELPERS = 'openrc-run';

/** In a throwaway, since a helper that has no --help does its work instead. */
const ASK_FOR_HELP = `for path in /lib/rc/bin/*; do printf '\\0%s\\n' "\${path##*/}"; "$path" --help 2>&1 </dev/null; done
for name in $(unitrc --help | sed -nE '/^Commands:/,$s/^  ([a-z]+).*/\\1/p' | grep -vx help); do
  printf '\\0unitrc %s\\n' "$name"; unitrc "$name" --help
done`;

function flagsInHelp(help) {
  return [...help.matchAll(/^ {2,6}(-[^ ,]+(?:, -[^ ,]+)*)/gm)].flatMap(([, flags]) => flags.split(', '));
}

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

describe('--help', needsThrowaway('zsh'), () => {
  const flags = new Map();

  before(async () => {
    for (const answer of (await inThrowaway(ASK_FOR_HELP)).stdout.split('\0')) {
      const [, command, usage] = /^(.+)\nUsage: (.*)/.exec(answer) ?? [];
      // An alias shows the usage of the command that it stands for.
      if (command === undefined || (!usage.startsWith(`${command} `) && usage !== command)) continue;
      const common = command.includes(' ') ? flags.get('unitrc') : [];
      flags.set(
        command,
        flagsInHelp(answer).filter((flag) => !common.includes(flag)),
      );
    }
    assert.ok(flags.get('rc-service').includes('--ifcrashed') && flags.get('unitrc graph').includes('--reverse'));
  });

  const lacking = (known) =>
    [...flags].flatMap(([command, own], at) => {
      const present = known(command, at);
      return present ? own.filter((flag) => !present.includes(flag)).map((flag) => `${command} ${flag}`) : [command];
    });

  it('has nothing that the manual lacks', () => {
    assert.deepEqual(
      lacking((command) => pageOf(command) && flagsInPage(pageOf(command))),
      [],
    );
  });

  for (const shell of ['bash', 'zsh']) {
    it(`has nothing that ${shell} does not offer`, async () => {
      const lines = [...flags.keys()].map((command) => `${command} -`);
      const answers = await offered(shell, lines, { PATH: `${CHECKOUT}/dist/bin:${process.env.PATH}` });
      assert.deepEqual(
        lacking((_command, at) => answers[at]),
        [],
      );
    });
  }
});
