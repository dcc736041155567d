/** Sockets that are valid one by one, and will not work as they stand. */
import { linesOfKeys } from '../catalog/key-lines';
import { placeOfAssignment } from '../catalog/service-variables';
import type { ServiceFiles } from '../catalog/service-files';
import type { Deptree } from '../deptree/deptree';
import { describeAddress, overlap, type Listener } from '../model/activation';
import type { Service } from '../model/service';
import { finding, type Finding, type Place } from '../report/findings';
import type { Text } from './graph-rules';

function placeOfListen(files: ServiceFiles, service: Service, texts: Text[]): Place {
  if (service.unit) return { file: service.path, line: linesOfKeys(files, service).listen };
  return placeOfAssignment('rc_listen', texts.map(({ file, text }) => ({ path: file, text })).reverse());
}

/** `textsOf` gives nothing for a service that is not being checked. */
export function socketFindings(
  files: ServiceFiles,
  tree: Deptree,
  services: Map<string, Service>,
  runlevelsOf: (name: string) => string[],
  textsOf: (name: string) => Text[] | undefined,
): Finding[] {
  const runTogether = (one: Service, other: Service): boolean =>
    (one.copyOf ?? one.name) !== (other.copyOf ?? other.name) &&
    !tree.conflictsOf(one.name).includes(other.name) &&
    runlevelsOf(one.name).some((runlevel) => runlevelsOf(other.name).includes(runlevel));
  const listening = [...services.values()].filter(({ activation }) => activation?.listen);
  const listeners = listening.flatMap(
    (service) => service.activation?.listen?.map(({ address }) => ({ service, address })) ?? [],
  );
  const shared = listeners.flatMap(({ service, address }) => {
    const texts = textsOf(service.name);
    const other = listeners.find((each) => overlap(each.address, address) && runTogether(service, each.service));
    if (!texts || !other) return [];
    const message = `${other.service.copyOf ?? other.service.name} listens on ${describeAddress(other.address)} too, so the second to start will fail`;
    const fix = 'give one of them another address, or declare that they conflict';
    return [finding('address-in-use', placeOfListen(files, service, texts), message, fix)];
  });
  const checked = listening.filter(({ name }) => textsOf(name));
  return [
    ...shared,
    ...checked.flatMap((service) => socketsWithoutExec(files, service)),
    ...checked.flatMap((service) => checksOfOwnSocket(files, service)),
  ];
}

function checksOfOwnSocket(files: ServiceFiles, service: Service): Finding[] {
  return (['ready', 'healthcheck'] as const).flatMap((key) => {
    const tcp = service.unit?.[key]?.tcp;
    if (!tcp) return [];
    const hosts = tcp.host === 'localhost' ? ['127.0.0.1', '::1'] : [tcp.host];
    const isOwn = ({ address }: Listener): boolean =>
      hosts.some((host) => overlap(address, { protocol: 'tcp', host, port: tcp.port }));
    if (!service.activation?.listen?.some(isOwn)) return [];
    const message = `${key}: a tcp check of port ${tcp.port} proves nothing, since listen keeps that socket open whether or not the daemon can serve`;
    const place = { file: service.path, line: linesOfKeys(files, service)[key] };
    return [finding('check-of-own-socket', place, message, 'ask for an answer, with http or command')];
  });
}

/** LISTEN_PID names the process that was launched, so a daemon that the script forks ignores the sockets. */
function socketsWithoutExec(files: ServiceFiles, service: Service): Finding[] {
  const { program } = service.unit ?? {};
  if (typeof program !== 'string') return [];
  if (/^#!(?!.*\b(ba|da|a|k|z)?sh\b)/.test(program) || /\b(exec|LISTEN_PID)\b/.test(program)) return [];
  const message = 'the sockets are for the first process, and the script may run its daemon as another';
  const fix = "begin the daemon's line with exec, or use command";
  return [finding('sockets-without-exec', placeOfListen(files, service, []), message, fix)];
}
