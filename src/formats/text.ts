type Utf16 = 'le' | 'be';

const CR = 0x0d;

/** Windows-1252 where it differs from Latin-1: bytes 0x80 to 0x9f. Node's own decoder for it needs full ICU. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** What looks like one UTF-8 sequence, or else one byte outside ASCII. */
const HIGH_CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** A file's text, however its editor saved it, with `\n` for every line end. */
export function decodeText(bytes: Buffer): string {
  const plain = decodeForShell(bytes);
  const text = plain.toString('utf8');
  if (!text.includes('\ufffd') || Buffer.from(text).equals(plain)) return text;
  // Character by character, so that one Latin-1 byte does not garble the UTF-8 around it.
  return plain.toString('latin1').replace(HIGH_CHARACTER, decodeCharacter);
}

/** Whether a shell would misread these bytes. It passes Latin-1 through, so that alone is fine. */
export function needsDecoding(bytes: Buffer): boolean {
  return hasUtf8Mark(bytes) || utf16Order(bytes) !== undefined || bytes.includes(CR);
}

/** Drops a byte-order mark, turns UTF-16 into UTF-8 and line ends into `\n`. Other bytes stay as they are. */
export function decodeForShell(bytes: Buffer): Buffer {
  const order = utf16Order(bytes);
  let plain = order ? utf16ToUtf8(bytes, order) : bytes;
  while (hasUtf8Mark(plain)) plain = plain.subarray(3);
  if (!plain.includes(CR)) return plain;
  // A file that was converted twice ends its lines in CR CR LF.
  const unixLines = plain.toString('latin1').replace(/\r{1,2}\n|\r/g, '\n');
  return Buffer.from(unixLines, 'latin1');
}

function hasUtf8Mark(bytes: Buffer): boolean {
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
}

/** With no mark, UTF-16 shows by its first two characters, which are ASCII in any file of ours. */
function utf16Order(bytes: Buffer): Utf16 | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'be';
  if (bytes[0] && bytes[1] === 0 && bytes[3] === 0) return 'le';
  if (bytes[1] && bytes[0] === 0 && bytes[2] === 0) return 'be';
  return undefined;
}

function utf16ToUtf8(bytes: Buffer, order: Utf16): Buffer {
  const units = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
  if (order === 'be') units.swap16();
  return Buffer.from(units.toString('utf16le'));
}

function decodeCharacter(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  const text = bytes.toString('utf8');
  if (Buffer.from(text).equals(bytes)) return text;
  return latin1.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
}
