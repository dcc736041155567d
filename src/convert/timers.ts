/** A .timer unit, as `schedule`. */
import { parseCalendar } from './systemd/calendar';
import { parseSwitch, parseTimeSpan } from './systemd/quantities';
import type { Setting } from './systemd/unit-file';
import { LOCAL_ZONE } from '../formats/cron';
import type { Conversion, Found } from './conversion';
import { durationText } from './values';

const SECTION = 'Timer';
const REPEATING = ['OnUnitActiveSec', 'OnUnitInactiveSec'];
const ONCE = ['OnActiveSec', 'OnBootSec', 'OnStartupSec'];

/** A timer goes by the machine's zone, where a job would go by a TZ among its own variables. */
function mayHaveOwnZone(conversion: Conversion): boolean {
  const settings = conversion.takeRaw('Service', 'Environment', 'EnvironmentFile');
  return settings.some(({ key, value }) => key === 'EnvironmentFile' || /\bTZ=/.test(value));
}

function calendarOf(conversion: Conversion, settings: Setting[]): Found<string> | undefined {
  const usualZone = mayHaveOwnZone(conversion) ? LOCAL_ZONE : undefined;
  const expressions = settings.flatMap(
    (setting) =>
      conversion.attempt(setting, () => {
        const { fields, timeZone = usualZone } = parseCalendar(conversion.resolve(setting, setting.value));
        const shortest = fields.length === 6 && fields[0] === '0' ? fields.slice(1) : fields;
        return [...(timeZone === undefined ? [] : [`CRON_TZ=${timeZone}`]), ...shortest].join(' ');
      }) ?? [],
  );
  const [setting] = settings;
  return setting && expressions.length > 0 ? { setting, value: [...new Set(expressions)].join('; ') } : undefined;
}

function intervalOf(conversion: Conversion, setting: Setting | undefined): Found<string> | undefined {
  const ms = setting && conversion.attempt(setting, () => parseTimeSpan(setting.value));
  if (!setting || ms === undefined) return undefined;
  if (setting.key === 'OnUnitInactiveSec')
    conversion.changed(setting, 'the time counts from the start of a run, not its end');
  return { setting, value: `every ${durationText(ms)}` };
}

/** Undefined for a timer that fires only once: then the service runs at its start. */
export function scheduleOf(conversion: Conversion, path: string): Found<string> | undefined {
  const triggers = conversion.take(SECTION, 'OnCalendar', ...REPEATING, ...ONCE);
  if (triggers.length === 0) conversion.refuseMissing(SECTION, 'OnCalendar', 'daily', path);
  const named = (keys: string[]): Setting[] => triggers.filter(({ key }) => keys.includes(key));
  const calendar = calendarOf(conversion, named(['OnCalendar']));
  const schedule = calendar ?? intervalOf(conversion, named(REPEATING)[0]);
  for (const setting of named(REPEATING))
    if (setting !== schedule?.setting) conversion.dropped(setting, 'a service has one schedule');
  const first = schedule && !calendar ? named(ONCE)[0] : undefined;
  const firstMs = first && conversion.attempt(first, () => parseTimeSpan(first.value));
  if (firstMs !== undefined) conversion.set('first run', durationText(firstMs), first);
  for (const setting of named(ONCE).filter((each) => each !== first))
    conversion.dropped(
      setting,
      schedule ? 'the first run is the first that the schedule gives' : 'it runs at its start',
    );

  // A run begins at its very time, which is within any accuracy.
  conversion.take(SECTION, 'Unit', 'AccuracySec');
  const persistent = conversion.last(SECTION, 'Persistent', parseSwitch);
  const delay = conversion.last(SECTION, 'RandomizedDelaySec', parseTimeSpan);
  // systemd makes up only for the times of a calendar.
  if (persistent?.value && calendar) conversion.set('catch up', 'yes', persistent.setting);
  if (delay?.value && schedule) conversion.set('random delay', durationText(delay.value), delay.setting);
  else if (delay?.value) conversion.dropped(delay.setting, 'it runs at its start');
  return schedule;
}
