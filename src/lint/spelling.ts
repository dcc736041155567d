/** Misspelt words. A script's own names are normal, so only one that nothing uses and that is near one of ours counts. */
import { isVariableName } from '../formats/assignments';
import type { ShellFile } from '../formats/shell-file';
import { suggest } from '../formats/suggest';
import { VERBS } from '../model/service';
import { finding, type Finding } from '../report/findings';
import { HOOKS, MISTAKEN_VARIABLES, MISTAKEN_VERBS, SCRIPT_VARIABLES, SETTINGS, VARIABLE_FAMILIES } from './vocabulary';

/** Shorter ones are near too many ordinary words. */
const SHORTEST_GUESS = 7;

/** Names that begin differently are seldom slips of the hand. */
function meantBy(word: string, candidates: readonly string[]): string | undefined {
  const alike = candidates.filter((candidate) => candidate[0] === word[0]);
  return candidates.includes(word) ? undefined : suggest(word, alike);
}

export function loadsOtherFiles(files: ShellFile[]): boolean {
  return files.some(({ commands }) => commands.some(({ name }) => ['.', 'source', 'sourcex', 'eval'].includes(name)));
}

/** The words that appear other than where they are assigned or defined. */
function wordsUsedIn(files: ShellFile[]): Set<string> {
  const counts = new Map<string, number>();
  const count = (word: string, by: number): unknown => counts.set(word, (counts.get(word) ?? 0) + by);
  for (const { code, assignments, functions } of files) {
    for (const [word] of code.matchAll(/\w+/g)) count(word, 1);
    for (const { name } of [...assignments, ...functions]) count(name, -1);
  }
  return new Set([...counts].flatMap(([word, uses]) => (uses > 0 ? [word] : [])));
}

/** `files` are loaded together. Where no openrc-run script reads them, only the rc_ settings mean anything to us. */
export function misspeltVariables(files: ShellFile[], hasScript: boolean): Finding[] {
  const known = hasScript ? [...SCRIPT_VARIABLES, ...SETTINGS] : SETTINGS;
  const guesses = known.filter((name) => name.length >= SHORTEST_GUESS);
  const used = wordsUsedIn(files);
  const assignments = files.flatMap((file) => file.assignments);
  const assigned = new Set(assignments.map(({ name }) => name));
  return assignments.flatMap((assignment) => {
    const { name, isForPrograms } = assignment;
    if (isForPrograms || used.has(name) || known.includes(name) || VARIABLE_FAMILIES.test(name)) return [];
    const meant = /[A-Z]/.test(name) ? undefined : meantBy(name, guesses);
    const guess = meant !== undefined && !assigned.has(meant) ? `write ${meant}` : undefined;
    const fix = (hasScript ? MISTAKEN_VARIABLES.get(name) : undefined) ?? guess;
    return fix ? [finding('unknown-variable', assignment, `nothing reads the variable ${name}`, fix)] : [];
  });
}

export function misspeltVerbs(script: ShellFile, files: ShellFile[]): Finding[] {
  const own = new Set(files.flatMap(({ functions }) => functions.map(({ name }) => name)));
  return script.commands.flatMap((command) => {
    const { name, within, operands } = command;
    if (within !== 'depend' || operands.length === 0 || own.has(name) || !isVariableName(name)) return [];
    const meant = MISTAKEN_VERBS.get(name) ?? meantBy(name, VERBS);
    return meant
      ? [finding('unknown-verb', command, `depend() has no verb ${name}, so this is ignored`, `write ${meant}`)]
      : [];
  });
}

export function misspeltFunctions(script: ShellFile, files: ShellFile[]): Finding[] {
  const used = wordsUsedIn(files);
  const own = new Set(script.functions.map(({ name }) => name));
  return script.functions.flatMap((definition) => {
    const { name } = definition;
    const turned = name.replace(/^(pre|post)_?(start|stop)$/, '$2_$1');
    const meant = turned === name ? meantBy(name, HOOKS) : turned;
    // Any command may have hooks of its own, as status_pre.
    const isHook = ['status', ...own].some((command) => name === `${command}_pre` || name === `${command}_post`);
    if (!meant || used.has(name) || own.has(meant) || isHook) return [];
    return [finding('unknown-function', definition, `nothing calls ${name}()`, `write ${meant}()`)];
  });
}

/** An empty one gives every instance the pidfile /run/.pid, and nothing complains. */
export function misspeltServiceName(script: ShellFile, files: ShellFile[]): Finding[] {
  const assigned = new Set(files.flatMap(({ assignments }) => assignments.map(({ name }) => name)));
  const isMisspelt = (name: string): boolean =>
    name.startsWith('RC_S') && meantBy(name, ['RC_SVCNAME', 'RC_SVCDIR', 'RC_SERVICE']) === 'RC_SVCNAME';
  return script.references
    .filter(({ name }) => isMisspelt(name) && !assigned.has(name))
    .map((each) => finding('unknown-variable', each, `nothing sets the variable ${each.name}`, 'write RC_SVCNAME'));
}
