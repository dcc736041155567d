/** The files that shell code sources, as far as they show without running it. Every branch and function counts. */
import { basename, dirname } from 'node:path';
import { patternMatcher } from '../model/patterns';
import { commandsOf } from './shell-words';

export const MAY_SOURCE = /(^|[\s;&|({])(\.|source|sourcex)[ \t]/;

const KEYWORDS = ['if', 'then', 'else', 'elif', 'do', 'while', 'until', '!', '{', 'export', 'readonly', 'local'];
const EXPANSION = /\$(?:([A-Za-z_]\w*|0)|\{(\w+)(?:(:?[-=]|%%?|##?)([^{}]*))?\}|\((dirname|basename) ([^()]*)\))/g;
/** Stands for what only a shell could tell. No path holds it. */
const UNKNOWN = '\0';
const LONGEST_PATH = 4096;

function trimmed(value: string, operator: string, pattern: string): string {
  const matches = patternMatcher(pattern);
  const cuts = Array.from({ length: value.length + 1 }, (_, index) => index);
  const isSuffix = operator.startsWith('%');
  const found = cuts.filter((cut) => matches(isSuffix ? value.slice(cut) : value.slice(0, cut)));
  const cut = found.at(operator === '%' || operator === '##' ? -1 : 0);
  return cut === undefined ? value : isSuffix ? value.slice(0, cut) : value.slice(cut);
}

/** Follows the variables from one file to the next, as the shell that loads them would. */
export class SourceFinder {
  private readonly variables: Map<string, string>;

  /** `found` gets each absolute path or pattern, and may `read` it in turn. */
  constructor(
    known: Record<string, string | undefined>,
    private readonly found: (path: string) => void,
  ) {
    this.variables = new Map(Object.entries(known).map(([name, value]) => [name, value ?? '']));
  }

  read(text: string): void {
    for (const { words } of commandsOf(text)) {
      const first = words.findIndex(({ source }) => !KEYWORDS.includes(source));
      if (first >= 0) this.follow(words.slice(first).map(({ source }) => source));
    }
  }

  private follow(words: string[]): void {
    const [command = '', ...operands] = words;
    const [, name, value = ''] = /^([A-Za-z_]\w*)=([^]*)$/.exec(command) ?? [];
    if (name !== undefined) {
      this.variables.set(name, this.expand(value));
      this.follow(operands.slice(0, 20));
    } else if (command === ':') operands.forEach((operand) => this.expand(operand));
    else if (command === 'for') {
      const items = operands.slice(2).map((item) => this.expand(item));
      this.variables.set(operands[0] ?? '', items.join('\n'));
    } else if (['.', 'source', 'sourcex'].includes(command)) {
      const paths = this.expand(operands.find((operand) => operand !== '-e') ?? '').split('\n');
      for (const path of paths) if (path.startsWith('/') && !path.includes(UNKNOWN)) this.found(path);
    }
  }

  private expand(word: string): string {
    if (word.length > LONGEST_PATH) return UNKNOWN;
    const text = word.replace(EXPANSION, (_all, ...groups: (string | undefined)[]) => {
      const [bare, braced = '', operator, operand = '', tool, argument = ''] = groups;
      if (tool) return (tool === 'dirname' ? dirname : basename)(this.expand(argument));
      const value = this.variables.get(bare ?? braced);
      if (operator === undefined) return value ?? '';
      if (/[%#]/.test(operator)) return trimmed(value ?? '', operator, this.expand(operand));
      const result = value || this.expand(operand);
      if (operator.endsWith('=')) this.variables.set(braced, result);
      return result;
    });
    return /[$`]/.test(text) || text.length > LONGEST_PATH ? UNKNOWN : text.replace(/["']/g, '');
  }
}
