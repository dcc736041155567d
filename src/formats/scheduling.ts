/** The I/O class and the CPU scheduler of a process, as options and keys spell them. */
import { UserError } from '../model/errors';
import type { Launch } from '../model/launch';
import { parseInteger } from './scalars';

const IO_CLASSES = ['none', 'real-time', 'best-effort', 'idle'];
const POLICIES: Record<string, number | undefined> = { other: 0, fifo: 1, rr: 2, batch: 3, idle: 5 };

/** A class by number or by name. */
export function parseIoPriority(text: string): Launch['ioPriority'] {
  const [name = '', level = '4'] = text.split(':', 2);
  const ioClass = /^\d$/.test(name) ? parseInteger(name, 0, 3) : IO_CLASSES.indexOf(name);
  if (ioClass < 0) throw new UserError(`\`${name}' is no I/O class: ${IO_CLASSES.join(', ')}, or 0 to 3`);
  return { class: ioClass, level: ioClass === 0 ? 0 : ioClass === 3 ? 7 : parseInteger(level, 0, 7) };
}

export function parseScheduler(name: string, priority?: string): Launch['scheduler'] {
  const policy = /^\d$/.test(name) ? Number(name) : Object.hasOwn(POLICIES, name) ? POLICIES[name] : undefined;
  if (policy === undefined) throw new UserError(`\`${name}' is no scheduler: ${Object.keys(POLICIES).join(', ')}`);
  const isRealTime = policy === POLICIES.fifo || policy === POLICIES.rr;
  const wanted = parseInteger(priority ?? '0', -1000, 1000);
  return { policy, priority: isRealTime ? Math.min(99, Math.max(1, wanted)) : 0 };
}
