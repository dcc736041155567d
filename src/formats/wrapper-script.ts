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

/** The names of the programs that the script detaches before it goes on to run another in the foreground. */
export function helpersOf(script: string): string[] {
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
  // A program may detach by itself. Unless an exec shows which is the daemon, that may be the one.
  const helpers = steps.filter(({ detaches }) => detaches || (last.replacesShell && last.name !== ''));
  return helpers.map(({ name }) => name).filter((name) => name !== '' && name !== last.name);
}
