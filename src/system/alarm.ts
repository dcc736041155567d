import type { Cancel } from './clock';
import { close } from './descriptors';
import { checked, native } from './native';
import { watch } from './poller';

/** Rings once: when the wall clock reaches `wall`, or sooner if the date is set. */
export type SetAlarm = (wall: number, ring: () => void) => Cancel;

/** They share one timer, so that a job needs no descriptor to wait. */
const alarms = new Set<{ wall: number; ring: () => void }>();
let timer: { wall: number; cancel: Cancel } | undefined;

function setTimer(wall: number): void {
  timer?.cancel();
  timer = undefined;
  if (wall === Infinity) return;
  let fd = native.alarm(wall, 1);
  // A container's kernel may refuse to watch the date, which nothing in it can set.
  if (fd < 0) fd = checked(native.alarm(wall, 0), 'cannot set a timer');
  const { stop } = watch(fd, ringAlarms);
  const cancel = (): void => {
    stop();
    close(fd);
  };
  timer = { wall, cancel };
}

const earliest = (): number => [...alarms].reduce((soonest, { wall }) => Math.min(soonest, wall), Infinity);

function ringAlarms(): void {
  const due = [...alarms].filter(({ wall }) => wall <= Date.now());
  // If none is due, the date has been set.
  const ringing = due.length > 0 ? due : [...alarms];
  for (const alarm of ringing) alarms.delete(alarm);
  setTimer(earliest());
  for (const { ring } of ringing) ring();
}

/** The kernel tells of a jump of the clock and of a wake from suspend, so nothing has to poll for them. */
export const setSystemAlarm: SetAlarm = (wall, ring) => {
  const alarm = { wall, ring };
  if (wall < (timer?.wall ?? Infinity)) setTimer(wall);
  alarms.add(alarm);
  return () => {
    if (alarms.delete(alarm) && wall === timer?.wall && earliest() !== wall) setTimer(earliest());
  };
};
