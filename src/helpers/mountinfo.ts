import type { Workspace } from '../catalog/workspace';
import { needsNetwork, type Mount } from '../formats/fstab';
import type { Options } from '../formats/getopt';
import { readFstab, readMounted } from './mount-tables';
import { UserError } from '../model/errors';
import { splitWords } from '../model/patterns';
import { isWithin } from '../sandbox/paths';
import { realPathOf } from '../system/files';
import { COMMON_OPTIONS, optionsOf } from './common-options';
import type { Helper, HelperCall } from './relay/helper-call';

export const MOUNT_FILTERS = {
  'fstype-regex': { short: 'f', value: 'REGEX', help: 'only types that match' },
  'skip-fstype-regex': { short: 'F', value: 'REGEX', help: 'no types that match' },
  'node-regex': { short: 'n', value: 'REGEX', help: 'only devices that match' },
  'skip-node-regex': { short: 'N', value: 'REGEX', help: 'no devices that match' },
  'options-regex': { short: 'o', value: 'REGEX', help: 'only options that match' },
  'skip-options-regex': { short: 'O', value: 'REGEX', help: 'no options that match' },
  'point-regex': { short: 'p', value: 'REGEX', help: 'only mount points that match' },
  'skip-point-regex': { short: 'P', value: 'REGEX', help: 'no mount points that match' },
  netdev: { short: 'e', help: 'only what needs the network' },
  nonetdev: { short: 'E', help: 'only what needs no network' },
};
export const OPTIONS = {
  ...MOUNT_FILTERS,
  options: { short: 'i', help: 'print the options' },
  fstype: { short: 's', help: 'print the type' },
  node: { short: 't', help: 'print the device' },
  ...COMMON_OPTIONS,
};
const FIELDS = { fstype: 'type', node: 'source', options: 'options', point: 'point' } as const;

const POSIX_CLASSES: Record<string, string> = {
  alpha: 'a-zA-Z',
  digit: '0-9',
  alnum: 'a-zA-Z0-9',
  upper: 'A-Z',
  lower: 'a-z',
  xdigit: '0-9a-fA-F',
  space: '\\s',
  blank: ' \\t',
  punct: '!-/:-@\\[-`{-~',
  graph: '!-~',
  print: ' -~',
  cntrl: '\\0-\\x1f\\x7f',
};

function extendedExpression(text: string): RegExp {
  try {
    return new RegExp(text.replace(/\[:(\w+):\]/g, (all, name: string) => POSIX_CLASSES[name] ?? all));
  } catch {
    throw new UserError(`\`${text}' is not a regular expression`);
  }
}

function networkTest({ config }: Workspace, listed = readFstab()): (mount: Mount) => boolean {
  return (mount) => needsNetwork(mount, listed, splitWords(config.values.extra_net_fs_list));
}

/** A path that is in the table is taken as it is: looking at a mount whose server is gone would hang. */
function resolved(call: HelperCall, path: string, mounts: Mount[]): string {
  const given = call.path(path);
  return mounts.some(({ point }) => point === given) ? given : realPathOf(given);
}

/** A newline stays escaped, so that no name can pass for two. */
export function printFields(call: HelperCall, fields: string[]): void {
  if (call.terminal.options.quiet === 0) call.terminal.print(fields.map((field) => field.replaceAll('\n', '\\012')));
}

/** The mounts that pass the filters and are among the operands, if there are any. The latest comes first. */
export function selectMounts<Name extends string>(
  call: HelperCall,
  workspace: Workspace,
  options: Options<Name | keyof typeof MOUNT_FILTERS>,
): Mount[] {
  const relative = options.operands.find((path) => !path.startsWith('/'));
  if (relative !== undefined) throw new UserError(`\`${relative}' is not a mount point`);

  let mounts = readMounted(call.pid);
  const points = options.operands.map((path) => resolved(call, path, mounts));
  if (points.length > 0) mounts = mounts.filter(({ point }) => points.includes(point));
  for (const name of Object.keys(FIELDS) as (keyof typeof FIELDS)[]) {
    const wanted = options.parsed(`${name}-regex`, extendedExpression);
    const skipped = options.parsed(`skip-${name}-regex`, extendedExpression);
    mounts = mounts.filter(({ [FIELDS[name]]: text }) => (wanted?.test(text) ?? true) && !skipped?.test(text));
  }
  const network = options.lastOf('netdev', 'nonetdev');
  if (network) {
    const isRemote = networkTest(workspace);
    mounts = mounts.filter((mount) => isRemote(mount) === (network === 'netdev'));
  }
  return mounts;
}

export const mountinfo: Helper = (call, { workspace }) => {
  const options = optionsOf(call, OPTIONS, '[options] [MOUNTPOINT...]');
  const mounts = selectMounts(call, workspace, options);
  const shown = FIELDS[options.lastOf('options', 'fstype', 'node') ?? 'point'];
  const fields = mounts.map((mount) => mount[shown]);
  printFields(call, fields);
  return Number(mounts.length === 0);
};

/** PATH: whether it is on a file system that needs the network, or is where fstab puts one. */
export const isNetFs: Helper = (call, { workspace }) => {
  const [given] = call.args;
  if (!given) return 1;
  const listed = readFstab();
  const mounted = readMounted(call.pid);
  const path = resolved(call, given, mounted);
  const [holder] = [
    ...mounted.filter(({ point }) => isWithin(path, point)),
    ...listed.filter(({ point }) => point === path),
  ].sort((a, b) => b.point.length - a.point.length);
  return Number(!holder || !networkTest(workspace, listed)(holder));
};

/** MOUNTPOINT: as in OpenRC, only unionfs counts, and overlayfs does not. */
export const isUnionFs: Helper = (call) => {
  const [given] = call.args;
  const mounted = readMounted(call.pid);
  const path = given ? resolved(call, given, mounted) : undefined;
  return Number(mounted.find(({ point }) => point === path)?.type !== 'unionfs');
};
