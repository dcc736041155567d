/** A position in a text, which sticky regular expressions move on. */
export class Scanner {
  constructor(
    readonly text: string,
    public offset = 0,
  ) {}

  get done(): boolean {
    return this.offset >= this.text.length;
  }

  /** Moves past the match, if the text at the position is one. */
  take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text);
    if (match) this.offset += match[0].length;
    return match;
  }

  /** As `take`, where the groups are not needed. */
  takeText(pattern: RegExp): string | undefined {
    const start = this.offset;
    return this.skip(pattern) ? this.text.slice(start, this.offset) : undefined;
  }

  /** As `take`, where the text is not needed. */
  skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.offset;
    const matches = pattern.test(this.text);
    if (matches) this.offset = pattern.lastIndex;
    return matches;
  }
}

/** The number of the line that holds this offset. */
export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
