import type { Root } from '../system/root';

export const outlinePath = (root: Root): string => `${root.run}/deptree.json`;
export const cacheCopyPath = (root: Root): string => `${root.cache}/deptree.json`;

export interface Snapshot<T> {
  /** Stands for what bears on every script: rc.conf, and our own build. */
  key: string;
  /** RC_SYS, which scripts may look at too. */
  system: string;
  services: T[];
}

/** Undefined when the text is missing, damaged, or made for another key: it is only ever a cache. */
export function parseSnapshot<T>(text: string | undefined, key: string): Snapshot<T> | undefined {
  try {
    const snapshot = JSON.parse(text ?? '{}') as Snapshot<T>;
    return snapshot.key === key && Array.isArray(snapshot.services) ? snapshot : undefined;
  } catch {
    return undefined;
  }
}
