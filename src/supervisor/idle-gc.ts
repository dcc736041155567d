import type { Clock } from '../system/clock';
import { native } from '../system/native';

const DELAY_MS = 300;

/** A burst of work leaves garbage that an idle process would keep for good. Call the returned function after each burst. */
export function idleGc(clock: Clock): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    clock.after(DELAY_MS, () => {
      isDue = false;
      globalThis.gc?.();
      native.trimHeap();
    });
  };
}
