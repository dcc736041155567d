/**
 * Arguments and environments are bytes, not always UTF-8. A stray byte travels through our strings as a lone
 * surrogate (U+DC80 to U+DCFF), so that a daemon gets exactly what its script gave.
 */
import { isUtf8 } from 'node:buffer';
import { UserError } from '../model/errors';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

export function textOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  for (let at = 0; at < bytes.length;) {
    const start = at;
    const length = [1, 2, 3, 4].find((size) => isUtf8(bytes.subarray(start, start + size)));
    text += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(ESCAPE_BASE + bytes.readUInt8(at));
    at += length ?? 1;
  }
  return text;
}

export function bytesOf(text: string | Buffer): Buffer {
  if (typeof text !== 'string') return text;
  if (!ESCAPED_BYTE.test(text)) return Buffer.from(text);
  const parts = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

/** NUL-terminated strings, as C reads them. */
export function encodeFields(fields: readonly string[]): Buffer {
  const broken = fields.find((field) => field.includes('\0'));
  if (broken !== undefined) throw new UserError(`${JSON.stringify(broken.slice(0, 60))} holds a NUL character`);
  return bytesOf(fields.length ? `${fields.join('\0')}\0` : '');
}

export function decodeFields(bytes: Buffer): string[] {
  return textOf(bytes).split('\0').slice(0, -1);
}

export const INTEGER_BYTES = 4;
/** One for all conversions: a typed array's own memory costs more to make than a small message does. */
const integer = new Uint32Array(1);
const integerBytes = new Uint8Array(integer.buffer);

/** As an array of C's, in the machine's byte order. */
export function encodeIntegers(numbers: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(numbers.length * INTEGER_BYTES);
  numbers.forEach((number, index) => {
    integer[0] = number;
    bytes.set(integerBytes, index * INTEGER_BYTES);
  });
  return bytes;
}

/** The unsigned integer that the bytes begin with. */
export function decodeInteger(bytes: Buffer): number {
  for (let at = 0; at < INTEGER_BYTES; at++) integerBytes[at] = bytes[at] as number;
  return integer[0] as number;
}

/** FNV-1a, twice over: enough to notice a change, where loading node:crypto would cost every command. */
export function digest(contents: Buffer[]): string {
  let [low, high] = [0x811c9dc5, 0x01000193];
  for (const bytes of contents) {
    for (let at = 0; at < bytes.length; at++) {
      low = Math.imul(low ^ (bytes[at] as number), 0x01000193);
      high = Math.imul(high ^ low, 0x85ebca6b);
    }
  }
  return `${(low >>> 0).toString(36)}-${(high >>> 0).toString(36)}`;
}

/** How many bytes at the end of Latin-1 text are the beginning of a UTF-8 character. */
export function unfinishedBytes(text: string): number {
  return /(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})$/.exec(text.slice(-3))?.[0].length ?? 0;
}

/** Cuts such text between characters. */
export function cutLine(line: string, longest: number): string[] {
  const pieces: string[] = [];
  let rest = line;
  while (rest.length > longest) {
    const end = longest - unfinishedBytes(rest.slice(0, longest)) || longest;
    pieces.push(rest.slice(0, end));
    rest = rest.slice(end);
  }
  return [...pieces, rest];
}
