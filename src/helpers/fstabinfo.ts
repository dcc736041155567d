import type { Mount } from '../formats/fstab';
import { UserError } from '../model/errors';
import { COMMON_OPTIONS, optionsOf } from './common-options';
import { printFields } from './mountinfo';
import { readFstab } from './mount-tables';
import type { Helper } from './relay/helper-call';

export const OPTIONS = {
  fstype: { short: 't', value: 'TYPE,...', help: 'only entries of these types' },
  passno: { short: 'p', value: 'TEST', help: 'only passes that are =N, <N or >N; or print the pass of a mount point' },
  blockdevice: { short: 'b', help: 'print the device' },
  options: { short: 'o', help: 'print the options' },
  mountargs: { short: 'm', help: 'print the arguments for mount' },
  mount: { short: 'M', help: 'mount it' },
  remount: { short: 'R', help: 'mount it again, with its options' },
  ...COMMON_OPTIONS,
};

const SHOWN = {
  point: ({ point }: Mount) => point,
  pass: ({ pass }: Mount) => String(pass),
  blockdevice: ({ source }: Mount) => source,
  options: ({ options }: Mount) => options,
  mountargs: ({ options, type, source, point }: Mount) => `-o ${options} -t ${type} ${source} ${point}`,
};

function passTest(text: string): (mount: Mount) => boolean {
  const [, relation, number] = /^([<=>])(\d+)$/.exec(text) ?? [];
  if (relation === undefined) throw new UserError(`--passno: \`${text}' is not =N, <N, >N or a mount point`);
  return ({ pass }) => Math.sign(pass - Number(number)) === '<=>'.indexOf(relation) - 1;
}

export const fstabinfo: Helper = async (call) => {
  const options = optionsOf(call, OPTIONS, '[options] [MOUNTPOINT...]');
  const passesOf = options.all('passno').filter((text) => text.startsWith('/'));
  const tests = options.all('passno').flatMap((text) => (passesOf.includes(text) ? [] : [passTest(text)]));
  const types = options.all('fstype').flatMap((list) => list.split(','));
  if (types.length > 0) tests.push(({ type }) => types.includes(type));

  const listed = readFstab((message) => call.terminal.warn(message));
  const points = [...passesOf, ...options.operands].map((point) => (point.startsWith('/') ? call.path(point) : point));
  const named = points.flatMap((wanted) => listed.find(({ point }) => point === wanted) ?? []);
  const chosen = (points.length > 0 ? named : listed).filter((mount) => tests.every((test) => test(mount)));
  let succeeded = chosen.length > 0 && named.length === points.length;

  const action =
    options.lastOf('blockdevice', 'options', 'mountargs', 'mount', 'remount') ??
    (passesOf.length > 0 ? 'pass' : 'point');
  if (action === 'mount' || action === 'remount')
    for (const { source, point, type, options: given } of chosen) {
      const flags = action === 'remount' ? `${given},remount` : given;
      if ((await call.run(['mount', '-o', flags, '-t', type, '--', source, point])) !== 0) succeeded = false;
    }
  else printFields(call, chosen.map(SHOWN[action]));
  return Number(!succeeded);
};
