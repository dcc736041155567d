import { Composer, Lexer, LineCounter, Parser, type CST, type ErrorCode, type ParsedNode } from 'yaml';
import { LIMITS } from '../../model/limits';
import { lineAt as lineOf } from '../scanner';

export type Report = (line: number, message: string) => void;

/** The file is past a limit, so nothing more is read. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly line: number,
  ) {
    super(message);
  }
}

export interface Syntax {
  contents: ParsedNode | null;
  /** What was parsed: the file's text, with the same line numbers, less its syntax errors. */
  text: string;
  lineAt: (offset: number) => number;
  /** False when a syntax error may have hidden some keys. */
  isWhole: boolean;
}

/** A larger file is parsed only once, which may leave echoes among its syntax errors. */
const LARGEST_TO_REPARSE = 256 * 1024;
const MAX_REPARSES = 10;
const MAX_ERRORS_TO_REPARSE = 500;

export const QUOTE_IT = 'put the value in single quotes';
const QUOTE_OR_BLOCK = `${QUOTE_IT}, or write | and put it on the next line, indented`;

const UNCLOSED_BRACKET = /end with a [\]}]/;

/** In our own words: the library's speak of YAML's grammar, and may repeat a secret. */
const EXPLANATIONS: Partial<Record<ErrorCode, string>> = {
  BAD_ALIAS: `to YAML, a leading * is an alias and & an anchor: ${QUOTE_IT}`,
  BAD_DQ_ESCAPE: `a backslash between double quotes begins an escape: ${QUOTE_IT}`,
  BAD_INDENT: 'the indentation is uneven: line up the keys of each level',
  BAD_SCALAR_START: `the value begins with a character that YAML reserves: ${QUOTE_IT}`,
  BLOCK_AS_IMPLICIT_KEY: `a value holds ': ', or the next line is indented too far: ${QUOTE_IT}, or line the keys up`,
  MULTILINE_IMPLICIT_KEY: "this is not 'key: value': check the colon, the space after it, and the indentation",
};

/** Parses YAML with every scalar left as text, and reports each line that is not YAML. */
export function readSyntax(original: string, report: Report): Syntax {
  refuseStrayBytes(original);
  let parsed = parse(original);
  if (parsed.errors.length > 0) {
    const tabbed = parsed;
    const repaired = replaceTabs(tabbed, 2, report);
    if (repaired !== original) parsed = parse(repaired);
    // A wrong guess at the tab's width would blame lines that are right.
    if (repaired !== original && parsed.errors.length > 0 && original.length <= LARGEST_TO_REPARSE) {
      const wider = [4, 8].map((width) => parse(replaceTabs(tabbed, width, () => {})));
      parsed = wider.find(({ errors }) => errors.length === 0) ?? parsed;
    }
  }
  const isWhole = parsed.errors.length === 0;
  // The parser loses its way after an error, so each broken key is reported, blanked, and the rest parsed again.
  for (let reparses = 0; parsed.errors[0]; reparses++) {
    const lines = parsed.text.split('\n');
    const isHopeless =
      reparses >= MAX_REPARSES ||
      parsed.text.length > LARGEST_TO_REPARSE ||
      parsed.errors.length > MAX_ERRORS_TO_REPARSE;
    const [first, last] = isHopeless ? [1, lines.length] : keyAround(parsed.errors[0].line, lines);
    let previous = -1;
    for (const { line, code, message } of parsed.errors.filter(({ line }) => line <= last)) {
      // An error on the line after another is usually only its echo.
      if (line > previous + 1) report(line, explain(code, message, lines[line - 1] ?? ''));
      previous = line;
    }
    parsed = parse(
      lines
        .fill('', first - 1, last)
        .join('\n')
        .trimEnd(),
    );
  }
  const { documents, text, lineAt } = parsed;
  const another = documents.slice(1).find(({ contents }) => contents && contents.range[0] < contents.range[1]);
  if (another) report(lineAt(another.range[0]), 'a unitscript is one YAML document: remove the --- or ... line');
  return { contents: documents[0]?.contents ?? null, text, lineAt, isWhole: isWhole && !another };
}

/** YAML is text, and which characters these bytes stand for would be a guess. */
function refuseStrayBytes(text: string): void {
  const stray = /\0|\p{Surrogate}/u.exec(text);
  if (!stray) return;
  const cause = stray[0] === '\0' ? 'holds a NUL, as UTF-16 without a byte-order mark does' : 'is not UTF-8';
  throw new Refusal(`this line ${cause}: save the file as UTF-8`, lineOf(text, stray.index));
}

/** The first and last line of the top-level key that a line belongs to. */
function keyAround(line: number, lines: string[]): [number, number] {
  const beginsKey = (number: number) => /^\w[\w -]*:/.test(lines[number - 1] ?? '');
  let [first, last] = [line, line];
  while (first > 1 && !beginsKey(first)) first--;
  while (last < lines.length && !beginsKey(last + 1)) last++;
  return [first, last];
}

/** Each syntax error would cost the parser a stack trace, and a large file of noise many seconds. */
function withoutStackTraces<T>(work: () => T): T {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return work();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function parse(text: string) {
  const counter = new LineCounter();
  counter.addNewLine(0);
  const lastOffset = text.trimEnd().length - 1;
  const lineAt = (offset: number) => counter.linePos(Math.max(0, Math.min(offset, lastOffset))).line;
  const parser = new Parser(counter.addNewLine);
  const tokens: CST.Token[] = [];
  // The library blames an unclosed quote on its end, which may be far below.
  const quoteStarts = new Map<number, number>();
  let lexemes = 0;
  // Limits are checked as the text is read, before anything recurses into it.
  for (const lexeme of new Lexer().lex(text)) {
    if (/^["']/.test(lexeme)) quoteStarts.set(parser.offset + lexeme.length, parser.offset);
    tokens.push(...parser.next(lexeme));
    if (parser.stack.filter((token) => 'items' in token).length > LIMITS.yamlDepth) {
      throw new Refusal(`values are nested deeper than the limit of ${LIMITS.yamlDepth} levels`, lineAt(parser.offset));
    }
    if (++lexemes > LIMITS.yamlTokens) {
      throw new Refusal(`the file has more than the limit of ${LIMITS.yamlTokens} YAML tokens`, lineAt(parser.offset));
    }
  }
  tokens.push(...parser.end());
  const documents = withoutStackTraces(() => [
    ...new Composer({ schema: 'failsafe', uniqueKeys: false }).compose(tokens, true, text.length),
  ]);
  const blamed = (offset: number, message: string) =>
    UNCLOSED_BRACKET.test(message) ? text.slice(0, offset).trimEnd().length - 1 : (quoteStarts.get(offset) ?? offset);
  const errors = (documents[0]?.errors ?? [])
    .map(({ code, message, pos }) => ({ code, message, line: lineAt(blamed(pos[0], message)) }))
    .sort((a, b) => a.line - b.line);
  return { documents, errors, text, lineAt };
}

/** Reports each run of lines indented with tabs and indents it with spaces, so that the rest can still be checked. */
function replaceTabs({ text, errors }: ReturnType<typeof parse>, width: number, report: Report): string {
  const errorLines = new Set(errors.map(({ line }) => line));
  let inRun = false;
  const lines = text.split('\n').map((line, index) => {
    // After spaces, a tab may be a script's own.
    const isTabbed = /^ *\t/.test(line) && (line.startsWith('\t') || inRun || errorLines.has(index + 1));
    if (!isTabbed) inRun = false;
    else if (!inRun && !/^\s*(#|$)/.test(line)) {
      report(index + 1, 'a tab in the indentation: YAML indents with spaces only');
      inRun = true;
    }
    return isTabbed ? line.replace(/^[ \t]+/, (indent) => indent.replaceAll('\t', ' '.repeat(width))) : line;
  });
  return lines.join('\n');
}

function explain(code: ErrorCode, message: string, line: string): string {
  if (/^[^'"#]*\u00a0/.test(line)) return 'a no-break space (U+00A0) is not a space to YAML: type a plain one';
  if (line.startsWith('```')) return 'a line of ``` is Markdown, and no part of the file: remove it';
  if (UNCLOSED_BRACKET.test(message)) return 'a [ or { is not closed, or the lines that it spans are not indented';
  if (/closing .quote/.test(message)) return 'a quote is not closed, or the lines that it spans are not indented';
  if (/^\s*[\w -]{1,40}:[^\s]/.test(line)) return "a key's colon needs a space after it";
  if (/^\s*[\w -]{1,40}=/.test(line)) return "write 'key: value', with a colon and not =";
  if (
    /^[\w -]{1,40}: +(["'].*["']|\[.*\]|\{.*\}) *[^\s#]/.test(line.slice(0, 1000).trim()) &&
    code === 'UNEXPECTED_TOKEN'
  ) {
    return `the value goes on after its closing quote or bracket: ${QUOTE_OR_BLOCK}`;
  }
  return EXPLANATIONS[code] ?? `this is not valid YAML: check the indentation, or ${QUOTE_OR_BLOCK}`;
}
