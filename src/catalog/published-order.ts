/** The services of the graph in dependency order, for everyone: with it a listing needs neither the graph nor its outline. */
import { readOptional, replaceFile, tolerant } from '../system/files';
import type { Root } from '../system/root';

export interface PublishedOrder {
  /** As a snapshot's. */
  key: string;
  /** The files that `config` lines name. */
  watched: string[];
  /** Of those, the scripts and their settings. The order holds for as long as these do. */
  stamps: string;
  order: string[];
}

const pathIn = (root: Root): string => `${root.run}/order.json`;

/** Undefined when it is missing, damaged, or made for another key. */
export function readOrder(root: Root, key: string): PublishedOrder | undefined {
  try {
    const found = JSON.parse(readOptional(pathIn(root)) ?? '{}') as PublishedOrder;
    return found.key === key && Array.isArray(found.watched) && Array.isArray(found.order) ? found : undefined;
  } catch {
    return undefined;
  }
}

export function writeOrder(root: Root, order: PublishedOrder): void {
  tolerant(() => replaceFile(pathIn(root), JSON.stringify(order)));
}
