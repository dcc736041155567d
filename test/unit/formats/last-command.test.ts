import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { it } from 'node:test';
import { inPlaceOfShell } from '../../../src/formats/last-command';
import { needs } from '../../support/requirements';

/** Prints its pid and $A. */
const PROGRAM = `sh -c 'echo $$ \${A-}'`;
const SHELLS = [['sh'], ['bash'], ['busybox', 'sh']];

function evaluate([shell, ...args], script) {
  return spawnSync(shell, [...args, '-c', 'eval "$1"', 'sh', script], { encoding: 'utf8' });
}

it('the last program takes the place of its shell', needs('busybox'), () => {
  const scripts = [
    `A=1 ${PROGRAM}`,
    `cd / && A=1 ${PROGRAM} 2>&1\n`,
    `# a comment\nif true; then export A=1; fi\n"sh" -c \\\n 'echo $$ $A' $(true) # another\n\n`,
  ];
  for (const shell of SHELLS)
    for (const script of scripts) {
      const { pid, stdout } = evaluate(shell, inPlaceOfShell(script));
      assert.equal(stdout, `${pid} 1\n`, `${shell}: ${script}`);
    }
});

it('any other script does what it did', needs('busybox'), () => {
  const scripts = [
    'f() { echo function; }\nf',
    'echo a | cat',
    '(echo a; exit 3)',
    'for i in 1 2; do /bin/echo $i; done',
    'trap "echo bye" EXIT; /bin/echo a',
    'cat <<END\n/bin/echo a\nEND',
    'case a in a) /bin/echo a ;; esac',
    '! /bin/false',
    'A=1',
    '/bin/echo a & wait',
  ];
  const outcome = ({ status, stdout }) => ({ status, stdout });
  for (const shell of SHELLS)
    for (const script of scripts)
      assert.deepEqual(outcome(evaluate(shell, inPlaceOfShell(script))), outcome(evaluate(shell, script)), script);
});
