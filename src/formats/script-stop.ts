/** What a script's text shows of its stop. */
import { hasEmptyStop } from './lsb';
import { ASSIGNMENT, CLOSERS, commandsOf, type Word } from './shell-words';

const codeOf = (words: Word[]): string => `${words.map(({ source }) => source).join(' ')}\n`;

/** Each function's words by its name, without the comments. */
function functionsOf(text: string): Map<string, string> {
  const functions = new Map<string, string>();
  let open: { name: string; depth: number; code: string } | undefined;
  for (const { words, depth } of commandsOf(text)) {
    const [first, second] = words;
    const last = words.at(-1);
    if (!last) continue;
    if (open) open.code += codeOf(words);
    else if (/^[ \t]*\([ \t]*\)/.test(text.slice(last.offset + last.source.length)) && !last.source.includes('='))
      open = { name: last.source, depth, code: '' };
    else if (first?.source === 'function' && second)
      open = { name: second.source, depth: words.length > 2 ? depth - 1 : depth, code: codeOf(words.slice(2)) };
    if (!open) continue;
    functions.set(open.name, open.code);
    if (depth <= open.depth && words.some(({ source }) => CLOSERS.includes(source))) open = undefined;
  }
  return functions;
}

/** The words of an openrc-run script's stop() or of an LSB script's case for it, and of the functions that those call. */
export function stopCodeOf(text: string): string {
  const functions = functionsOf(text);
  const lsbCase = /\bstop["']?(?:\s*\|\s*[\w-]+)*\)([^]*?)(?:;;|\besac\b)/.exec(text)?.[1];
  if (lsbCase !== undefined) functions.set('stop', `${functions.get('stop') ?? ''}${lsbCase}\n`);
  const reached = new Set(['stop']);
  // The set grows meanwhile.
  for (const name of reached)
    for (const word of functions.get(name)?.match(/[\w-]+/g) ?? []) if (functions.has(word)) reached.add(word);
  return [...reached].map((name) => functions.get(name) ?? '').join('');
}

export function hasEmptyStopFunction(text: string): boolean {
  return /^\s*stop\s*\(\)\s*\{\s*(:|true|return(\s+0)?)[\s;]*\}/m.test(text);
}

/** All of a script's words, and a function that fills in its plain variables. */
function readScript(text: string, service: string): { whole: string; expand: (code: string) => string } {
  const values = new Map([['RC_SVCNAME', service]]);
  let whole = '';
  for (const { words } of commandsOf(text, { lookUp: (name) => values.get(name) })) {
    whole += codeOf(words);
    for (const { source, value } of words) {
      const name = ASSIGNMENT.exec(source)?.[1];
      if (name && value) values.set(name, value.slice(name.length + 1));
    }
  }
  const expand = (code: string): string =>
    code.replace(/\$\{?(\w+)\}?/g, (reference, name: string) => values.get(name) ?? reference);
  return { whole, expand };
}

/** The pidfiles that a stop which sends signals names, outright or by plain variables. All of an LSB script counts. */
export function pidfilesOfStop(text: string, service: string, isLsb: boolean): string[] {
  if (!text.includes('.pid') || (isLsb && hasEmptyStop(text))) return [];
  const { whole, expand } = readScript(text, service);
  const code = isLsb ? whole : stopCodeOf(text);
  if (!code.includes('kill')) return [];
  return [...new Set(expand(code).match(/(?<![\w}])\/[\w@./-]+\.pid\b/g))];
}

/** The words of the commands by which a stop finds and signals processes. A path counts as its parts. */
export function signallingWordsOfStop(text: string, service: string): string[] {
  if (!/kill|start-stop-daemon/.test(text)) return [];
  const commands = stopCodeOf(text).match(/(?:kill|pgrep|pidof|start-stop-daemon).*/g) ?? [];
  const { expand } = readScript(text, service);
  return expand(commands.join('\n')).match(/[\w@.+-]+/g) ?? [];
}
