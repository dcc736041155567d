/** The records of utmp and wtmp, as glibc lays them out. musl keeps none. */
import { endianness } from 'node:os';

export const RECORD_TYPE = { runlevel: 1, boot: 2, login: 7 } as const;

export interface LoginRecord {
  type: number;
  /** The terminal, without /dev. */
  line: string;
  user: string;
  host: string;
  /** Milliseconds since 1970. */
  time: number;
}

const FIELDS = { line: [8, 32], id: [40, 4], user: [44, 32], host: [76, 256] } as const;

/** Most 64-bit architectures keep the 32-bit layout, so that programs of both widths can share the files. */
const IS_WIDE = ['arm64', 's390x', 'loong64'].includes(process.arch);

export const RECORD_BYTES = IS_WIDE ? 400 : 384;

export function encodeRecord(record: LoginRecord): Buffer {
  const [timeAt, timeBytes] = IS_WIDE ? [344, 8] : [340, 4];
  const bytes = Buffer.alloc(RECORD_BYTES);
  const putNumber = (value: number, at: number, length: number): void => {
    const field = bytes.subarray(at, at + length);
    field.writeUIntLE(value % 2 ** Math.min(48, 8 * length), 0, Math.min(6, length));
    if (endianness() === 'BE') field.reverse();
  };
  const time = Math.max(0, Math.floor(record.time));
  putNumber(record.type, 0, 2);
  putNumber(Math.floor(time / 1000), timeAt, timeBytes);
  putNumber((time % 1000) * 1000, timeAt + timeBytes, timeBytes);
  for (const [name, [at, length]] of Object.entries(FIELDS))
    bytes.write(name === 'id' ? '~~' : record[name as 'line' | 'user' | 'host'], at, length);
  return bytes;
}

/** The terminals at which someone is logged in. */
export function loggedInLines(utmp: Buffer): string[] {
  const lines = new Set<string>();
  const [lineAt, lineBytes] = FIELDS.line;
  for (let at = 0; at + RECORD_BYTES <= utmp.length; at += RECORD_BYTES) {
    const type = endianness() === 'BE' ? utmp.readUInt16BE(at) : utmp.readUInt16LE(at);
    const [line = ''] = utmp.toString('latin1', at + lineAt, at + lineAt + lineBytes).split('\0');
    if (type === RECORD_TYPE.login && /^\w+(\/\w+)?$/.test(line)) lines.add(line);
  }
  return [...lines];
}
