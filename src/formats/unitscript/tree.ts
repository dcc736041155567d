import { isAlias, isMap, isScalar, isSeq, type Alias, type ParsedNode } from 'yaml';
import { LIMITS } from '../../model/limits';
import { QUOTE_IT, Refusal, readSyntax, type Report, type Syntax } from './syntax';

/** YAML as the fields see it. The mistake in an `unreadable` value has been reported already. */
export type Value = { line: number } & (
  | { kind: 'text'; text: string }
  | { kind: 'list'; items: Value[] }
  | { kind: 'map'; entries: Entry[] }
  | { kind: 'unreadable' }
);

export interface Entry {
  key: string;
  line: number;
  value: Value;
}

const HARMLESS_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|map|seq)$/;

/** Reads a file's YAML. `isWhole` is false when a syntax error may have hidden some of its keys. */
export function readTree(text: string, report: Report): { root: Value; isWhole: boolean } {
  if (text.length > LIMITS.fileBytes)
    throw new Refusal(`the file is larger than the limit of ${LIMITS.fileBytes} bytes`, 1);
  const syntax = readSyntax(text, report);
  return { root: new TreeBuilder(syntax, report).build(syntax.contents, 1), isWhole: syntax.isWhole };
}

class TreeBuilder {
  private readonly anchors = new Map<string, { value: Value; size: number }>();
  private aliasedSize = 0;

  constructor(
    private readonly syntax: Syntax,
    private readonly report: Report,
  ) {}

  build(node: ParsedNode | null, parentLine: number): Value {
    if (!node) return { kind: 'text', text: '', line: parentLine };
    const line = this.syntax.lineAt(node.range[0]);
    if (isAlias(node)) return this.follow(node, line);
    if (node.tag !== undefined && !HARMLESS_TAG.test(node.tag)) {
      return this.unreadable(line, `to YAML, a leading ! is a tag: ${QUOTE_IT}`);
    }
    const aliasedBefore = this.aliasedSize;
    const value = this.convert(node, line);
    const size = node.range[1] - node.range[0] + this.aliasedSize - aliasedBefore;
    if (node.anchor !== undefined) this.anchors.set(node.anchor, { value, size });
    return value;
  }

  private convert(node: Exclude<ParsedNode, Alias.Parsed>, line: number): Value {
    if (isSeq(node)) return { kind: 'list', line, items: node.items.map((item) => this.build(item, line)) };
    if (isMap(node)) {
      return { kind: 'map', line, entries: node.items.flatMap(({ key, value }) => this.entry(key, value, line)) };
    }
    const [start, end] = node.range;
    // These would silently leave the value empty.
    if (start === end && node.anchor !== undefined) {
      return this.unreadable(line, `to YAML, a leading & is an anchor: ${QUOTE_IT}`);
    }
    if (start === end && /^[ \t]*#[^\s#]/.test(this.syntax.text.slice(start, start + 80)) && start > 0) {
      return this.unreadable(line, `to YAML, a leading # is a comment: ${QUOTE_IT}`);
    }
    return { kind: 'text', line, text: node.source };
  }

  private entry(key: ParsedNode | null, value: ParsedNode | null, mapLine: number): Entry[] {
    const line = key ? this.syntax.lineAt(key.range[0]) : mapLine;
    if (!isScalar(key) || /^\s/.test(key.source)) {
      const oddSpace = 'a no-break or other odd space in the indentation: type plain ones';
      this.report(line, isScalar(key) ? oddSpace : `a key must be plain text: if this is a value, ${QUOTE_IT}`);
      return [];
    }
    // Without the bar, YAML would drop the #! line as a comment and join the script's lines into one.
    const lacksBar = isScalar(value) && value.commentBefore?.startsWith('!/');
    const built = lacksBar
      ? this.unreadable(line, 'a script needs | after the colon, with its #! line indented below')
      : this.build(value, line);
    return [{ key: key.source, line, value: built }];
  }

  private follow({ source }: Alias.Parsed, line: number): Value {
    const anchor = this.anchors.get(source);
    if (!anchor)
      return this.unreadable(line, `to YAML, a leading * is an alias, and this one has no anchor: ${QUOTE_IT}`);
    this.aliasedSize += anchor.size;
    if (this.aliasedSize > LIMITS.yamlAliasedBytes)
      throw new Refusal(`the aliases expand to more than the limit of ${LIMITS.yamlAliasedBytes} bytes`, line);
    return { ...anchor.value, line };
  }

  private unreadable(line: number, message: string): Value {
    this.report(line, message);
    return { kind: 'unreadable', line };
  }
}
