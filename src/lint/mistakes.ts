/** What reading a service has already found wrong, as findings. */
import { spawnSync } from 'node:child_process';
import { shellCommand } from '../catalog/script-host';
import type { Config } from '../roots/config';
import { LIMITS } from '../model/limits';
import { finding, type Finding } from '../report/findings';
import type { Text } from './graph-rules';

/** What the shell that loads scripts says of a syntax error in this text, if it has one. With -n it runs nothing. */
export function syntaxErrorIn(input: string, config: Config): string | undefined {
  const { program, argv } = shellCommand(config, '-n');
  const { status, stderr } = spawnSync(program, argv.slice(1), { input, encoding: 'utf8', timeout: LIMITS.dependMs });
  return status ? stderr.trim() : undefined;
}

/** A problem is lines of `FILE:LINE: MESSAGE`, or a shell's `FILE: LINE: MESSAGE`, about some of `texts`. */
export function mistakesIn(problem: string, texts: Text[], config: Config): Finding[] {
  return problem.split('\n').map((words) => {
    const named = texts.find(({ file }) => words.includes(`${file}:`));
    const rest = named ? words.slice(words.lastIndexOf(`${named.file}:`) + named.file.length + 1) : words;
    const [, given, message = rest] = /^ ?(?:(?:line )?(\d+): )?(.*)$/.exec(rest) ?? [];
    // Not every shell names the line in a file that it sources.
    const syntaxError = !given && named && /syntax error/i.test(message) && syntaxErrorIn(named.text, config);
    const line = given ?? /(?:: |line )(\d+): /.exec(syntaxError || '')?.[1];
    return finding('mistake', { file: (named ?? texts[0])?.file ?? '', line: Number(line) || undefined }, message);
  });
}
