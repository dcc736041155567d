/** The programs that decide with which IP addresses the sockets of a cgroup may exchange packets. */
import {
  REGISTER,
  add,
  assign,
  callHelper,
  copy,
  ifAll,
  ifEqual,
  verdict,
  type Operation,
  type WordTest,
} from './ebpf';

interface Network {
  /** Four of them, or sixteen. */
  bytes: number[];
  prefix: number;
}

const NAMED = new Map([
  ['any', ['0.0.0.0/0', '::/0']],
  ['localhost', ['127.0.0.0/8', '::1']],
  ['link-local', ['169.254.0.0/16', 'fe80::/64']],
  ['multicast', ['224.0.0.0/4', 'ff00::/8']],
]);

/** `protocol` is the EtherType, byte-swapped. `in` and `out` are where a header has the other side's address. */
const FAMILIES = [
  { protocol: 0x0008, length: 4, in: 12, out: 16 },
  { protocol: 0xdd86, length: 16, in: 8, out: 24 },
];
/** In struct __sk_buff. */
const PROTOCOL_OFFSET = 16;
const SKB_LOAD_BYTES = 26;
const ADDRESS_ON_STACK = -16;

function bytesOf(address: string): number[] | undefined {
  if (/^((0|[1-9]\d*)\.){3}(0|[1-9]\d*)$/.test(address)) {
    const bytes = address.split('.').map(Number);
    return bytes.every((byte) => byte < 256) ? bytes : undefined;
  }
  const url = `http://[${address}]`;
  if (!/^[\da-f:.]+$/i.test(address) || !URL.canParse(url)) return undefined;
  const halves = new URL(url).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.match(/\w+/g)?.map((group) => parseInt(group, 16)));
  const zeros = Array<number>(8 - head.length - tail.length).fill(0);
  return [...head, ...zeros, ...tail].flatMap((group) => [group >> 8, group & 255]);
}

/** What ADDRESS, ADDRESS/BITS or a name such as `localhost` stands for. It is empty for any other text. */
export function networksOf(text: string): Network[] {
  const named = NAMED.get(text);
  if (named) return named.flatMap(networksOf);
  const [, address = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const bytes = bytesOf(address);
  if (!bytes) return [];
  const prefix = Number(bits ?? bytes.length * 8);
  return prefix <= bytes.length * 8 ? [{ bytes, prefix }] : [];
}

/** There is one even for a prefix of 0, since the kernel refuses a program with code that no jump leads to. */
function testsFor({ bytes, prefix }: Network): WordTest[] {
  const masks = Buffer.from(bytes.map((_, index) => 0xff00 >> Math.min(Math.max(prefix - 8 * index, 0), 8)));
  return Array.from({ length: Math.ceil(prefix / 32) || 1 }, (_, word) => {
    const mask = masks.readInt32LE(4 * word);
    const value = Buffer.from(bytes).readInt32LE(4 * word) & mask;
    return { base: REGISTER.stack, offset: ADDRESS_ON_STACK + 4 * word, mask, value };
  });
}

/** An address that is in both lists, or in neither, is allowed. */
export function addressFilter(direction: 'in' | 'out', allowed: string[], denied: string[]): Operation[] {
  const { result, argument, context, stack } = REGISTER;
  const families = FAMILIES.flatMap((family) => {
    const rules = (texts: string[], allows: boolean): Operation[] =>
      texts
        .flatMap(networksOf)
        .filter(({ bytes }) => bytes.length === family.length)
        .flatMap((network) => ifAll(testsFor(network), verdict(allows)));
    const isOfFamily = { base: context, offset: PROTOCOL_OFFSET, mask: -1, value: family.protocol };
    return ifAll(
      [isOfFamily],
      [
        copy(argument, context),
        assign(argument + 1, family[direction]),
        copy(argument + 2, stack),
        add(argument + 2, ADDRESS_ON_STACK),
        assign(argument + 3, family.length),
        callHelper(SKB_LOAD_BYTES),
        ...ifEqual(result, 0, [...rules(allowed, true), ...rules(denied, false), ...verdict(true)]),
        ...verdict(false),
      ],
    );
  });
  return [copy(context, argument), ...families, ...verdict(true)];
}
