/** A .socket unit, as `listen`. */
import { parseAddress } from '../formats/listen';
import { choice, parseInteger, refuse } from '../formats/scalars';
import { attempt } from '../model/errors';
import { parseSwitch } from './systemd/quantities';
import type { Conversion, Found, KeyValue } from './conversion';
import type { UnitFile } from './systemd/load';

/** systemd takes a boolean too, and gpsd's socket has one. */
const parseIpv6Only = (text: string): boolean =>
  attempt(() => parseSwitch(text)) ?? choice(['default', 'both', 'ipv6-only'])(text) === 'ipv6-only';

/** Our prefixes for a network address and for a path. */
const PREFIXES: Record<string, [network: string | undefined, local: string] | undefined> = {
  ListenStream: ['', ''],
  ListenDatagram: ['udp:', 'unixgram:'],
  ListenSequentialPacket: [undefined, 'unixpacket:'],
};
const OTHER_KINDS = ['FIFO', 'Special', 'Netlink', 'MessageQueue', 'USBFunction'].map((kind) => `Listen${kind}`);

function addressOf(text: string, network: string | undefined, local: string, isIpv6Only: boolean): string {
  if (/^[/@]/.test(text)) return local + text;
  const [, host, port] = /^(?:(.+):)?(\d+)$/.exec(text) ?? [];
  if (port === undefined || network === undefined)
    refuse(text, `is not an address: write ${network === undefined ? '' : 'a port, ADDRESS:PORT or '}a path`);
  parseInteger(port, 1, 65535);
  const isEverywhere = host === undefined || host === '[::]';
  const address = network + (isEverywhere ? (isIpv6Only ? `[::]:${port}` : port) : text);
  parseAddress(address);
  return address;
}

/** The items of `listen` for one socket unit, whose [Socket] settings are under `section`. */
export function listenItemsOf(conversion: Conversion, section: string, { unit, path }: UnitFile): Found<KeyValue>[] {
  const text = (key: string) => conversion.last(section, key, String)?.value;
  const [user, group, mode] = ['SocketUser', 'SocketGroup', 'SocketMode'].map(text);
  const owner = group === undefined ? user : `${user ?? ''}:${group}`;
  const name = text('FileDescriptorName') ?? unit;
  const isIpv6Only = conversion.last(section, 'BindIPv6Only', parseIpv6Only)?.value ?? false;
  conversion.take(section, 'Accept', 'Service');
  const removes = conversion.last(section, 'RemoveOnStop', parseSwitch);
  if (removes?.value === false) conversion.dropped(removes.setting, 'a stop removes the path');

  const listens = conversion.take(section, ...Object.keys(PREFIXES), ...OTHER_KINDS);
  if (listens.length === 0) conversion.refuseMissing(section, 'ListenStream', '127.0.0.1:8080', path);
  return listens.flatMap((setting) => {
    const prefixes = PREFIXES[setting.key];
    if (!prefixes) {
      conversion.dropped(setting, 'only TCP, UDP and Unix sockets are passed');
      return [];
    }
    const written = conversion.attempt(setting, () => conversion.resolve(setting, setting.value));
    const address = written && conversion.attempt(setting, () => addressOf(written, ...prefixes, isIpv6Only));
    if (!address) return [];
    // systemd's default mode does not depend on the owner, as ours does.
    const access = written.startsWith('/') && { owner, mode: mode ?? (owner && '0666') };
    return [{ setting, value: { address, name, ...access } }];
  });
}
