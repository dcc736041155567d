import { bytesOf, textOf } from '../system/bytes';

/** The encoding that each byte-order mark names. A file without one is UTF-8. */
const MARKED: Record<string, string | undefined> = { fffe: 'utf-16le', feff: 'utf-16be', efbb: 'utf-8' };

const encodingOf = (bytes: Buffer): string | undefined => MARKED[bytes.toString('hex', 0, 2)];

/** A file's text, with `\n` for every line end. Bytes that are not UTF-8 are kept, as `textOf` keeps them. */
export function decodeText(bytes: Buffer): string {
  const encoding = encodingOf(bytes) ?? 'utf-8';
  const text = encoding === 'utf-8' ? textOf(bytes) : new TextDecoder(encoding).decode(bytes);
  // A file that was converted twice has two marks, or ends its lines in CR CR LF.
  return text.replace(/^\ufeff+/, '').replace(/\r{1,2}\n|\r/g, '\n');
}

/** Whether a shell would misread these bytes. A carriage return inside a line, as for `tr -d`, is the script's own. */
export function needsDecoding(bytes: Buffer): boolean {
  if (encodingOf(bytes) !== undefined) return true;
  return bytes.includes('\r') && (!bytes.includes('\n') || /\r(\n|$)/.test(bytes.toString('latin1')));
}

/** Replaces each match, whose first group holds digits, with the byte that they stand for. */
export function unescapeBytes(text: string, escape: RegExp, radix: number): string {
  const byteOf = (_all: string, digits: string): string => String.fromCharCode(parseInt(digits, radix));
  return textOf(Buffer.from(bytesOf(text).toString('latin1').replace(escape, byteOf), 'latin1'));
}
