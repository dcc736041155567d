/** The keys that say when the program is launched: listen, on demand, schedule and respawn on. */
import { FIRST_SOCKET_FD, type Activation, type Listener } from '../../model/activation';
import { UserError } from '../../model/errors';
import { checkListener, parseAddress, parseSocketMode, parseSocketName, parseSocketOwner } from '../listen';
import { parseSchedule } from '../schedule';
import { described, scalar, section, type Field, type Section } from './fields';
import type { Report } from './syntax';
import type { Value } from './tree';
import { oneOf, yesOrNo } from './values';

const TEXT = { type: ['string', 'integer'] };

const address = scalar(TEXT, parseAddress);

const socket = section(
  {
    address: described('PORT, IP:PORT, udp:IP:PORT or a path.', address),
    name: described("Its name in LISTEN_FDNAMES. Default: the service's.", scalar(TEXT, parseSocketName)),
    owner: described("The owner of a path: USER, USER:GROUP or ':GROUP'.", scalar(TEXT, parseSocketOwner)),
    mode: described(
      'The mode of a path. Default: 0660 with an owner, or else 0666. For a project or a user: 0660 with a group, or else 0600.',
      scalar(TEXT, parseSocketMode),
    ),
  },
  { path: 'address', port: 'address', user: 'owner', group: 'owner', permissions: 'mode' },
);

function readListener(value: Value, report: Report): Listener | undefined {
  if (value.kind !== 'map') {
    const read = address.read(value, report);
    return read && { address: read };
  }
  const read = socket.read(value, report);
  if (read && !('address' in read.lines) && !read.suggested.has('address'))
    report(value.line, "the address is missing: add 'address: PORT', or a path");
  return read?.values.address && { ...read.values, address: read.values.address };
}

const item = { anyOf: [address.schema, { ...socket.schema, required: ['address'] }] };

const listen: Field<Listener[]> = {
  schema: { anyOf: [...item.anyOf, { type: 'array', items: item, minItems: 1 }] },
  read(value, report) {
    const items = value.kind === 'list' ? value.items : [value];
    if (items.length === 0) report(value.line, 'the list is empty: give an address, or remove the key');
    const listeners: Listener[] = [];
    for (const each of items) {
      const listener = readListener(each, report);
      try {
        if (listener) checkListener(listener, listeners);
        if (listener) listeners.push(listener);
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        report(each.line, error.message);
      }
    }
    return listeners;
  },
};

export const ACTIVATION_KEYS = {
  listen: described(
    'Sockets to open for the program, which gets them from descriptor 3 on. Implies supervise.',
    listen,
  ),
  'on demand': described('Whether the program is launched only when a client comes. Needs listen.', yesOrNo),
  schedule: described(
    "When the program runs, as a job: a cron expression, or 'every DURATION'.",
    scalar({ type: 'string' }, parseSchedule),
  ),
  'respawn on': described(
    'With failure, an exit with status 0 leaves the service stopped. Default: always. Implies supervise.',
    oneOf(['always', 'failure']),
  ),
};

/** What this file reads of a whole unitscript. */
interface Keys {
  values: Section<typeof ACTIVATION_KEYS>['values'] & {
    supervise?: boolean;
    'start check'?: string;
    notifyfd?: number;
  };
  lines: Record<string, number | undefined>;
  suggested: Set<string>;
}

export const IMPLY_SUPERVISION = ['listen', 'schedule', 'respawn on'] as const;

/** A job's program is expected to end, and is never respawned. */
const NOT_FOR_JOBS = [
  'listen',
  'respawn on',
  'respawn delay',
  'respawn max',
  'respawn period',
  'healthcheck',
  'restart dependents',
];

export function checkActivation({ values, lines, suggested }: Keys, report: Report): void {
  const blame = (key: string, message: string): void => {
    const line = lines[key];
    if (line !== undefined) report(line, `${key}: ${message}`);
  };
  const { 'start check': startCheck = 'start', notifyfd = Infinity } = values;
  const implying = IMPLY_SUPERVISION.find((key) => key in lines);
  if (implying && values.supervise === false)
    blame('supervise', `a service with ${implying} is always supervised: remove one of the two`);
  if (values['on demand'] && !('listen' in lines) && !suggested.has('listen'))
    blame('on demand', "there is no socket for a client to come to: add 'listen: ADDRESS'");
  if ('schedule' in lines) {
    for (const key of NOT_FOR_JOBS) blame(key, `cannot go with schedule (line ${lines.schedule}): keep one`);
    if (startCheck !== 'start' && startCheck !== 'done')
      blame('start check', 'a service with a schedule is started at once, and its runs come later: remove start check');
  } else if (implying && (startCheck === 'exit' || startCheck === 'done')) {
    const fix = 'keep the program in the foreground and remove start check';
    blame(implying, `implies supervise, and so cannot go with start check: ${startCheck}, whose program ends: ${fix}`);
  }
  const firstFree = firstFreeDescriptor(values);
  if (notifyfd < firstFree) blame('notifyfd', `descriptor ${notifyfd} is a socket of listen: use ${firstFree}`);
}

export function firstFreeDescriptor({ listen = [] }: Keys['values']): number {
  return FIRST_SOCKET_FD + listen.length;
}

export function activationOf(values: Keys['values']): Activation | undefined {
  if (!IMPLY_SUPERVISION.some((key) => values[key])) return undefined;
  const { listen, schedule, 'on demand': onDemand, 'respawn on': respawnOn } = values;
  return { listen, onDemand, schedule, respawnOn };
}
