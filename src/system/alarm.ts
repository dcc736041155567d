import type { Cancel } from './clock';
import { close } from './descriptors';
import { checked, native } from './native';
import { watch } from './poller';

/** Rings once: when the wall clock reaches `wall`, or sooner if the date is set. */
export type SetAlarm = (wall: number, ring: () => void) => Cancel;

/** The kernel tells of a jump of the clock and of a wake from suspend, so nothing has to poll for them. */
export const setSystemAlarm: SetAlarm = (wall, ring) => {
  let fd = native.alarm(wall, 1);
  // A container's kernel may refuse to watch the date, which nothing in it can set.
  if (fd < 0) fd = checked(native.alarm(wall, 0), 'cannot set a timer');
  const { stop } = watch(fd, () => {
    cancel();
    ring();
  });
  const cancel = (): void => {
    stop();
    close(fd);
    fd = -1;
  };
  return cancel;
};
