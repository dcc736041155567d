/** A .timer unit, as `schedule`. */
import { parseCalendar } from './systemd/calendar';
import { parseSwitch, parseTimeSpan } from './systemd/quantities';
import type { Setting } from './systemd/unit-file';
import { UserError } from '../model/errors';
import type { Conversion, Found } from './conversion';
import { durationText } from './values';

const SECTION = 'Timer';
const REPEATING = ['OnUnitActiveSec', 'OnUnitInactiveSec'];
const ONCE = ['OnActiveSec', 'OnBootSec', 'OnStartupSec'];

function cronFieldsOf(conversion: Conversion, setting: Setting): string[] {
  const { fields, timeZone } = parseCalendar(setting.value);
  if (timeZone !== undefined) conversion.changed(setting, `the time is local, not ${timeZone}`);
  const [, , , day, , weekday] = fields;
  // Cron would run it on those days and also on those weekdays.
  if (day !== '*' && weekday !== '*')
    throw new UserError('a schedule cannot require both a weekday and a day: keep one');
  return fields;
}

/** Two expressions that differ in one field are one with a list there. */
function merged(first: string[], second: string[]): string[] | undefined {
  const differing = first.flatMap((field, index) => (field === second[index] ? [] : [index]));
  if (differing.length > 1) return undefined;
  const union = (a: string, b = a): string => (a === b ? a : a === '*' || b === '*' ? '*' : `${a},${b}`);
  return first.map((field, index) => union(field, second[index]));
}

function calendarOf(conversion: Conversion, settings: Setting[]): Found<string> | undefined {
  let found: Found<string[]> | undefined;
  for (const setting of settings) {
    const fields = conversion.attempt(setting, () => cronFieldsOf(conversion, setting));
    const together = fields && (found ? merged(found.value, fields) : fields);
    if (together) found = { value: together, setting: found?.setting ?? setting };
    else if (fields) conversion.dropped(setting, 'a service has one schedule');
  }
  return found && { ...found, value: found.value.join(' ').replace(/^0 /, '') };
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
  for (const setting of named(ONCE))
    conversion.dropped(
      setting,
      schedule ? 'the first run is the first that the schedule gives' : 'it runs at its start',
    );

  conversion.take(SECTION, 'Unit');
  const persistent = conversion.last(SECTION, 'Persistent', parseSwitch);
  const delay = conversion.last(SECTION, 'RandomizedDelaySec', parseTimeSpan);
  // systemd makes up only for the times of a calendar.
  if (persistent?.value && calendar) conversion.set('catch up', 'yes', persistent.setting);
  if (delay?.value && schedule) conversion.set('random delay', durationText(delay.value), delay.setting);
  else if (delay?.value) conversion.dropped(delay.setting, 'it runs at its start');
  return schedule;
}
