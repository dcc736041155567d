/** What a wrapper script's text says about the programs that it starts. */
import { basename } from 'node:path';
import { ASSIGNMENT, CLOSERS, JOINERS, OPENERS, expandedCommandsOf, type Word } from './shell-words';

/** The word after one of these, and after its options, is the program. */
const PREFIXES = [...OPENERS, ...JOINERS, ...CLOSERS, 'exec', 'setsid', 'nohup', 'env'];
/** A script that has launched its daemon often ends with these, and none of them is a daemon. */
const CHORES =
  /^(:|\[\[?|test|true|false|echo|printf|logger|date|sleep|wait|exit|return|disown|set|export|cd|trap|read|kill|pidof|pgrep|cat|grep|touch|mkdir|rm|mv|cp|ln|chmod|chown|chgrp)$/;

const isProgram = ({ source }: Word): boolean =>
  !PREFIXES.includes(source) && !ASSIGNMENT.test(source) && !source.startsWith('-');

/** The names of the programs that some code runs, but for chores. */
export function programsOf(code: string): string[] {
  const programs = expandedCommandsOf(code).flatMap(({ words }) => words.find(isProgram) ?? []);
  const names = programs
    .filter(({ source }) => !/^\d*[<>]/.test(source))
    .map(({ value, source }) => basename(value?.split(' ')[0] || source));
  return names.filter((name) => !CHORES.test(name));
}

/** As `redis`, `redis-cli` and `redis-server` are, or `foo` and `food`. */
export function areNamesakes(one: string, other: string): boolean {
  const [a = '', b = ''] = [one, other].map((name) => name.replace(/(?<=.)([-_.].*|ctl|cli|admin)$/, ''));
  return a.length > 1 && b.length > 1 && (a.startsWith(b) || b.startsWith(a));
}

/** The names of the programs that the script detaches before it goes on to run another in the foreground. */
export function helpersOf(script: string, service: string): string[] {
  const steps = expandedCommandsOf(script).flatMap((command) => {
    const program = command.words.find(isProgram);
    const has = (prefix: string): boolean => command.words.some(({ source }) => source === prefix);
    const step = {
      name: basename(program?.value?.split(' ')[0] ?? ''),
      detaches: command.ending === '&' || has('setsid'),
      replacesShell: has('exec'),
    };
    return program && !/^\d*[<>]/.test(program.source) && (step.detaches || !CHORES.test(step.name)) ? [step] : [];
  });
  const last = steps.pop();
  if (!last || last.detaches) return [];
  // A program may detach by itself. The script is meant to stay in the foreground, so its last program is the daemon,
  // unless that is run without an exec and an earlier one has its name or the service's: `foo --fork; foo-cli load`.
  const mayBeDaemon = (name: string): boolean =>
    last.name === '' || (!last.replacesShell && [service, last.name].some((each) => areNamesakes(name, each)));
  const helpers = steps.filter(({ name, detaches }) => detaches || !mayBeDaemon(name));
  return helpers.map(({ name }) => name).filter((name) => name !== '' && name !== last.name);
}
