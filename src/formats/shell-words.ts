/** `value` is the word with its quotes removed and its variables put in, or nothing when only a shell could tell. */
export interface Word {
  source: string;
  value: string | undefined;
}

export class ShellSyntaxError extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

const BLANKS = /(?:[ \t]|\\\n)*(?:#[^\n]*)?/y;
const OPERATOR = /&&|\|\||[\n;&|()]/y;
const REDIRECTION = /<<<|<<-?|[<>]&?/y;
const UNQUOTED = /[^ \t\n;&|()<>'"\\$`]+/y;
const DOUBLE_QUOTED = /[^"\\$`]+/y;
const VARIABLE = /\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?-)([^{}'"\\$`]*))?\})/y;
const SPECIAL_PARAMETER = /\$[\d@*#?$!-]/y;

/** Splits shell text into commands and their words. It knows sh's quoting, and none of its grammar. */
export class ShellWords {
  /** The coming command follows `&&`, `||` or `|`, or is in parentheses: it may not run, or not in this shell. */
  get isChained(): boolean {
    return this.chained || this.parentheses > 0;
  }

  get done(): boolean {
    return this.offset >= this.text.length;
  }

  offset = 0;
  private chained = false;
  private parentheses = 0;
  private hereDocumentEnds: string[] = [];

  /** `budget` bounds all that variables expand to, since `a=$a$a` doubles with each line. */
  constructor(
    private readonly text: string,
    private readonly lookUp: (name: string) => string | undefined,
    private budget: number,
  ) {}

  /** The command's next word. At the command's end it gives nothing, and moves on to the next command. */
  nextWord(): Word | undefined {
    this.take(BLANKS);
    if (this.done) return undefined;
    const operator = this.take(OPERATOR)?.[0];
    if (operator !== undefined) {
      this.endCommand(operator);
      return undefined;
    }
    this.chained = false;
    const redirection = this.take(REDIRECTION)?.[0];
    if (redirection === undefined) return this.readWord();
    this.take(BLANKS);
    const target = this.readWord();
    if (redirection === '<<' || redirection === '<<-') this.hereDocumentEnds.push(target.value ?? target.source);
    return { source: redirection + target.source, value: undefined };
  }

  private endCommand(operator: string): void {
    if (operator === '(') this.parentheses++;
    // A `case` pattern ends with a closing parenthesis that has no opening one.
    else if (operator === ')') this.parentheses = Math.max(0, this.parentheses - 1);
    else if (['&&', '||', '|'].includes(operator)) this.chained = true;
    if (operator !== '\n') return;
    for (const end of this.hereDocumentEnds.splice(0)) {
      while (!this.done && this.take(/\t*([^\n]*)\n?/y)?.[1] !== end);
    }
  }

  private readWord(): Word {
    const start = this.offset;
    const parts: (string | undefined)[] = [];
    for (;;) {
      const next = this.text[this.offset];
      if (next === "'") parts.push(this.readSingleQuoted());
      else if (next === '"') parts.push(this.readDoubleQuoted());
      else if (next === '\\') parts.push(this.readEscape());
      else if (next === '$' || next === '`') parts.push(this.readExpansion());
      else {
        const plain = this.take(UNQUOTED);
        if (!plain) return { source: this.text.slice(start, this.offset), value: join(parts) };
        parts.push(plain[0]);
      }
    }
  }

  private readSingleQuoted(): string {
    return this.take(/'([^']*)'/y)?.[1] ?? this.unclosed("'", this.offset);
  }

  private readDoubleQuoted(): string | undefined {
    const start = this.offset++;
    const parts: (string | undefined)[] = [];
    while (!this.take(/"/y)) {
      if (this.done) this.unclosed('"', start);
      if (this.text[this.offset] !== '\\') parts.push(this.take(DOUBLE_QUOTED)?.[0] ?? this.readExpansion());
      else parts.push(this.take(/\\(?![$`"\\\n])/y)?.[0] ?? this.readEscape());
    }
    return join(parts);
  }

  private readEscape(): string {
    const escaped = this.take(/\\(.?)/sy)?.[1] || '\\';
    return escaped === '\n' ? '' : escaped;
  }

  private readExpansion(): string | undefined {
    const start = this.offset;
    const variable = this.take(VARIABLE);
    if (variable) {
      const [, bare, braced = '', operator, fallback = ''] = variable;
      const value = this.lookUp(bare ?? braced);
      this.budget -= value?.length ?? 0;
      if (this.budget < 0) throw new ShellSyntaxError('the variables in this file expand to too much text', start);
      return (operator === ':-' ? value || undefined : value) ?? fallback;
    }
    if (this.take(/\$\(/y)) this.skipNested('(', ')', start);
    else if (this.take(/\$\{/y)) this.skipNested('{', '}', start);
    else if (this.take(/`/y)) this.skipNested(undefined, '`', start);
    else if (!this.take(SPECIAL_PARAMETER)) return this.take(/\$/y)?.[0];
    return undefined;
  }

  private skipNested(open: string | undefined, close: string, start: number): void {
    let inQuote: string | undefined;
    for (let depth = 1; depth > 0;) {
      const next = this.text[this.offset++];
      if (next === undefined) this.unclosed(open === undefined ? close : `$${open}`, start);
      else if (next === '\\' && inQuote !== "'") this.offset++;
      else if (inQuote !== undefined) inQuote = next === inQuote ? undefined : inQuote;
      else if (next === '"' || (next === "'" && open === '(')) inQuote = next;
      else if (next === close) depth--;
      else if (next === open) depth++;
    }
  }

  private unclosed(opener: string, offset: number): never {
    throw new ShellSyntaxError(`this ${opener} is never closed, so the rest of the file cannot be read`, offset);
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text);
    if (match) this.offset += match[0].length;
    return match;
  }
}

function join(parts: (string | undefined)[]): string | undefined {
  return parts.includes(undefined) ? undefined : parts.join('');
}
