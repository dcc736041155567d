import type { Clock } from '../system/clock';
import { native } from '../system/native';

const LULL_MS = 300;

/** A burst of work leaves garbage that an idle process would keep for good. Call the result after each. */
export function memoryReleaser(clock: Clock): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    clock.after(LULL_MS, () => {
      isDue = false;
      globalThis.gc?.();
      native.trimHeap();
    });
  };
}
