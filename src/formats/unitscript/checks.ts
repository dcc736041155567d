/** The keys `healthcheck` and `ready`. */
import type { HealthTimes, Unit, UnitProbe } from '../../model/unit';
import * as commands from './commands';
import { described, isMeant, section, type Field, type Section } from './fields';
import * as value from './values';

const TIMEOUT_MS = 5000;
const SYNONYMS = { test: 'command', exec: 'command', url: 'http', port: 'tcp' };

const PROBES = {
  command: described('A program and its arguments. The check passes when it exits 0.', commands.command),
  program: described('A script. The check passes when it exits 0.', value.script),
  http: described('A URL that the service answers.', value.url),
  tcp: described('A host:port, or a port on 127.0.0.1, on which the service accepts connections.', value.address),
};
const timeout = described('How long one check may take. Default: 5 seconds.', value.positiveDuration);

function probeOf({ command, program, http, tcp }: Section<typeof PROBES>['values']): UnitProbe {
  if (tcp) return { tcp };
  return http ? { http } : { program: command ?? program };
}

/** A map that has exactly one of the keys of `kinds`. */
function check<F extends Record<string, Field<unknown>>, T>(
  kinds: string[],
  map: Field<Section<F>>,
  build: (values: Section<F>['values']) => T,
): Field<T> {
  return {
    schema: { ...map.schema, oneOf: kinds.map((kind) => ({ required: [kind] })) },
    read(written, report) {
      const read = map.read(written, report);
      if (!read) return undefined;
      const [first, ...others] = kinds.filter((kind) => kind in read.lines);
      if (!kinds.some((kind) => isMeant(read, kind)))
        report(read.line, `nothing is checked: add one of ${kinds.slice(0, -1).join(', ')} and ${kinds.at(-1)}`);
      for (const kind of others) report(read.lines[kind] ?? read.line, `${kind} cannot go with ${first}: keep one`);
      return build(read.values);
    },
  };
}

const healthcheckKeys = {
  ...PROBES,
  interval: described('The time between checks. Default: 10 seconds.', value.positiveDuration),
  delay: described('The time before the first check. Default: the interval.', value.duration),
  'start period': described(
    'How long after each launch a failed check does not count, until one has passed. Default: 5 minutes.',
    value.duration,
  ),
  timeout,
  failures: described('How many checks in a row must fail. Default: 1.', value.integer(1)),
};

export const healthcheck = check(
  Object.keys(PROBES),
  section(healthcheckKeys, { ...SYNONYMS, retries: 'failures', grace: 'start period' }),
  (values): UnitProbe & HealthTimes => {
    const { interval = 10_000, delay = interval, timeout = TIMEOUT_MS, failures = 1 } = values;
    // Unset unless it is given, or an upgrade would change the revision of every entry that has a check.
    const startPeriodMs = values['start period'];
    return { ...probeOf(values), intervalMs: interval, delayMs: delay, timeoutMs: timeout, failures, startPeriodMs };
  },
);

const readyKeys = {
  ...PROBES,
  log: described('A regular expression. The check passes when a line of output matches it.', value.pattern),
  after: described('A time that the daemon must survive.', value.positiveDuration),
  interval: described('The time between checks. Default: short at first, then up to a second.', value.positiveDuration),
  timeout,
};

export const ready = check(
  [...Object.keys(PROBES), 'log', 'after'],
  section(readyKeys, { ...SYNONYMS, pattern: 'log', output: 'log', delay: 'after', sleep: 'after' }),
  (values): NonNullable<Unit['ready']> => {
    const { log, after, interval, timeout = TIMEOUT_MS } = values;
    return { ...probeOf(values), log, afterMs: after, intervalMs: interval, timeoutMs: timeout };
  },
);
