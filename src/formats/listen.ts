/** The addresses of `listen`, and the words of rc_listen. */
import { describeAddress, overlap, socketFileOf, type Listener, type SocketAddress } from '../model/activation';
import { parseOctal, refuse } from './scalars';
import { didYouMean } from './suggest';

const PROTOCOLS = ['tcp', 'udp', 'unix', 'unixgram', 'unixpacket'] as const;
const OPTIONS = ['name', 'owner', 'mode'];
const LONGEST_PATH = 107;
const MOST_LISTENERS = 64;
const FORMS = 'write PORT, IP:PORT, [IPV6]:PORT, udp:IP:PORT or a path such as /run/app.sock';

function parseHost(host: string, text: string): string | undefined {
  if (host === '' || host === '*') return undefined;
  if (host.toLowerCase() === 'localhost') return '127.0.0.1';
  if (host.startsWith('[')) {
    const url = `http://${host}/`;
    return URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : refuse(text, 'has no valid IPv6 address');
  }
  if (!/^[\d.]+$/.test(host)) refuse(text, 'has a host name, which is not looked up: write its IP address');
  const parts = host.split('.');
  const isValid = parts.length === 4 && parts.every((part) => /^(0|[1-9]\d*)$/.test(part) && Number(part) < 256);
  return isValid ? host : refuse(text, 'has no valid IPv4 address: write four numbers from 0 to 255');
}

function parseNetworkAddress(protocol: 'tcp' | 'udp', rest: string, text: string): SocketAddress {
  const [, host = '', port] = /^(?:(\[[\da-f:.]*\]|[\w.*-]*):)?(\d+)$/i.exec(rest) ?? [];
  if (port !== undefined) {
    if (Number(port) < 1 || Number(port) > 65535) refuse(text, 'has no valid port: use one from 1 to 65535');
    const ip = parseHost(host, text);
    return { protocol, ...(ip !== undefined && { host: ip }), port: Number(port) };
  }
  const [, unbracketed, last] = /^([\da-f]*:[\da-f:]*):(\d+)$/i.exec(rest) ?? [];
  if (unbracketed !== undefined) refuse(text, `needs brackets: did you mean "[${unbracketed}]:${last}"?`);
  if (/^(\d+(\.\d+){3}|\[[\da-f:.]+\]|localhost):?$/i.test(rest))
    refuse(text, `has no port: write one, as in ${rest.replace(/:$/, '')}:8080`);
  if (/\s/.test(rest)) refuse(text, 'is not one address: give several as a list, [one, two]');
  if (/^[\w.-]+\.sock(et)?$/.test(rest)) refuse(text, `is not an address: did you mean ./${rest}?`);
  return refuse(text, `is not an address: ${FORMS}`);
}

export function parseAddress(given: string): SocketAddress {
  const text = given.trim();
  if (/\p{Cc}/u.test(text)) refuse(text, 'holds a control character: give several addresses as a list');
  const [, word = '', after = ''] = /^([a-z]\w*):(?:\/\/)?(.*)$/i.exec(text) ?? [];
  const named = PROTOCOLS.find((each) => each === word.toLowerCase());
  const likely = named ? '' : didYouMean(word, PROTOCOLS);
  if (!named && (likely || /[:/]/.test(text.slice(word.length + 1))) && word !== '' && !/^[\da-f]+$/i.test(word))
    refuse(text, `begins with an unknown protocol${likely || `: use one of ${PROTOCOLS.join(', ')}`}`);
  const rest = named ? after : text;
  const [, port, suffix] = /^(.*\d)\/(tcp|udp)$/.exec(rest) ?? [];
  if (suffix && /^[\d.:*]+$/.test(port ?? '')) refuse(text, `is not an address: did you mean ${suffix}:${port}?`);
  const protocol = named ?? (/^@|\//.test(rest) ? 'unix' : 'tcp');
  if (protocol === 'tcp' || protocol === 'udp') return parseNetworkAddress(protocol, rest, text);
  if (rest === '' || rest === '@' || rest.endsWith('/'))
    refuse(text, 'names no socket: write a path such as /run/app.sock');
  if (Buffer.byteLength(rest) > LONGEST_PATH) refuse(text, `is too long: a socket's path holds ${LONGEST_PATH} bytes`);
  return { protocol, path: rest };
}

export function parseSocketName(text: string): string {
  return /^[ -9;-~]{1,255}$/.test(text)
    ? text
    : refuse(text, 'is not a name: use up to 255 ASCII characters, and no colon');
}

export function parseSocketOwner(text: string): string {
  return /^([^\s:]+(:[^\s:]+)?|:[^\s:]+)$/.test(text)
    ? text
    : refuse(text, 'is not an owner: write USER, USER:GROUP or :GROUP');
}

export function parseSocketMode(text: string): number {
  const mode = parseOctal(text);
  return mode <= 0o777 ? mode : refuse(text, "is not a socket's mode: the highest is 0777");
}

/** Throws unless the listener can join those before it. */
export function addListener(listener: Listener, earlier: Listener[]): void {
  const { address, owner, mode } = listener;
  const text = describeAddress(address);
  if ((owner !== undefined || mode !== undefined) && socketFileOf(address) === undefined)
    refuse(text, 'is no file, so it has no owner or mode: remove them');
  const other = earlier.find((each) => overlap(each.address, address));
  if (other) refuse(text, `is already covered by ${describeAddress(other.address)}: keep one`);
  if (earlier.length >= MOST_LISTENERS)
    refuse(text, `is one too many: a service has up to ${MOST_LISTENERS} addresses`);
  earlier.push(listener);
}

/** `ADDRESS[,name=NAME][,owner=OWNER][,mode=MODE]`, separated by white space. */
export function parseListenWords(text: string): Listener[] {
  const listeners: Listener[] = [];
  for (const word of text.match(/\S+/g) ?? []) {
    const [address = '', ...options] = word.split(',');
    const listener: Listener = { address: parseAddress(address) };
    for (const option of options) {
      const [, key = option, value = ''] = /^(\w+)=(.*)$/.exec(option) ?? [];
      if (key === 'name') listener.name = parseSocketName(value);
      else if (key === 'owner') listener.owner = parseSocketOwner(value);
      else if (key === 'mode') listener.mode = parseSocketMode(value);
      else {
        const fix = didYouMean(key, OPTIONS) || ': use name=, owner= or mode=, and put spaces between addresses';
        refuse(option, `is not an option of an address${fix}`);
      }
    }
    addListener(listener, listeners);
  }
  return listeners;
}
