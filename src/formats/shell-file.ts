/** The commands, assignments and functions of a shell file, each with its line, as far as they show without a shell. */
import { CLOSERS, JOINERS, OPENERS, commandsOf, type Word } from './shell-words';

export interface Mention {
  file: string;
  line: number;
  name: string;
  /** The function that it is in. */
  within?: string;
}

export interface Assignment extends Mention {
  /** Unset when only a shell could tell. */
  value?: string;
  /** It is exported or set in front of a command, so it is meant for some program and not for us. */
  isForPrograms: boolean;
  isConditional: boolean;
}

export interface ShellFile {
  file: string;
  /** Every word, without the comments. */
  code: string;
  /** The same for each function's body, by its name. */
  bodies: Map<string, string>;
  commands: (Mention & { operands: string[] })[];
  assignments: Assignment[];
  functions: Mention[];
  /** The variables that it expands. */
  references: Mention[];
}

const DECLARERS = ['export', 'readonly', 'local', 'declare'];
const ASSIGNMENT = /^([A-Za-z_]\w*)\+?=/;
const DEFAULT = /\$\{([A-Za-z_]\w*):?=([^}]*)\}/g;
const REFERENCE = /\$\{?([A-Za-z_]\w*)/g;
const PARENTHESES = /[ \t]*\([ \t]*\)/y;

interface Located extends Word {
  line: number;
  opensFunction: boolean;
}

/** Each call of the result must be for a later word than the last. */
function locator(text: string): (word: Word) => Located {
  let [line, counted] = [1, 0];
  return ({ source, value, offset }) => {
    for (; counted < offset; counted++) if (text[counted] === '\n') line++;
    PARENTHESES.lastIndex = offset + source.length;
    return { source, value, offset, line, opensFunction: PARENTHESES.test(text) };
  };
}

/** A syntax error is left to the shell that loads the file, whose message is better. */
export function parseShellFile(file: string, text: string): ShellFile {
  const parsed: ShellFile = {
    file,
    code: '',
    bodies: new Map(),
    commands: [],
    assignments: [],
    functions: [],
    references: [],
  };
  /** The compound commands that are open: a function's name for its body. */
  const open: (string | undefined)[] = [];
  let defined: string | undefined;
  let inParentheses: string | undefined;
  const locate = locator(text);
  for (const { words: plain, isChained } of commandsOf(text)) {
    const words = plain.map(locate);
    const code = words.length > 0 ? `${words.map(({ source }) => source).join(' ')}\n` : '';
    parsed.code += code;
    for (let word = words[0]; word; word = words[0]) {
      const named = word.source === 'function' ? words.splice(1, 1)[0] : word.opensFunction ? word : undefined;
      if (OPENERS.includes(word.source)) open.push(defined);
      else if (CLOSERS.includes(word.source)) open.pop();
      else if (named && !named.source.includes('='))
        parsed.functions.push({ file, line: named.line, name: named.source });
      else if (!JOINERS.includes(word.source)) break;
      defined = named?.source;
      // What follows these is no command.
      if (word.source === 'for' || word.source === 'case') words.length = 1;
      words.shift();
    }
    // A body may also be in parentheses, which count as a chain.
    inParentheses = isChained ? (defined ?? inParentheses) : undefined;
    const within = open.findLast(Boolean) ?? inParentheses;
    if (within) parsed.bodies.set(within, (parsed.bodies.get(within) ?? '') + code);
    if (words.length === 0) continue;
    defined = undefined;
    const isConditional = isChained || open.length > 0;
    const at = words.findIndex(({ source }) => !ASSIGNMENT.test(source));
    const command = words[at];
    const isDeclaration = DECLARERS.includes(command?.source ?? '');
    words.forEach(({ source, value, line }, index) => {
      const name = at < 0 || index < at || isDeclaration ? ASSIGNMENT.exec(source)?.[1] : undefined;
      const isForPrograms = command !== undefined && command.source !== 'readonly';
      const known = source.includes('$') ? undefined : value?.slice(value.indexOf('=') + 1);
      if (name) parsed.assignments.push({ file, within, isConditional, line, name, value: known, isForPrograms });
      if (!source.includes('$')) return;
      for (const [, read = ''] of source.matchAll(REFERENCE)) parsed.references.push({ file, line, name: read });
      for (const [, defaulted = '', given = ''] of source.matchAll(DEFAULT)) {
        const fallback = /[$`]/.test(given) ? undefined : given.replace(/["']/g, '');
        parsed.assignments.push({
          file,
          within,
          isConditional,
          line,
          name: defaulted,
          value: fallback,
          isForPrograms: false,
        });
      }
    });
    const operands = words.slice(at + 1).map(({ source }) => source);
    if (command) parsed.commands.push({ file, within, line: command.line, name: command.source, operands });
  }
  return parsed;
}
