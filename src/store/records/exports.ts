/** Variables that a service hands to its dependents, with service_export or the verb `reexport`, and those of `unitrc env`. */
import type { Deptree } from '../../deptree/deptree';
import type { Environment } from '../../model/launch';
import type { Service } from '../../model/service';
import type { Store } from './store';

export const SHELL_VARIABLE = /^[A-Za-z_]\w*$/;

/** Set once anything is exported, which spares every other start a look at each of its dependencies. */
const IN_USE = 'exports';

export function addExports(store: Store, service: string, variables: Environment): void {
  store.transaction(() => {
    store.setMeta(IN_USE, 'yes');
    store.update(service, (record) => (record.exports = { ...record.exports, ...variables }));
  });
}

const SHARED = 'shared variables';

/** Those that every service gets. */
export function sharedVariables(store: Store): Environment {
  return JSON.parse(store.meta(SHARED) ?? '{}') as Environment;
}

/** One with no value is taken back. */
export function changeSharedVariables(store: Store, changes: Partial<Environment>): void {
  store.transaction(() => {
    store.setMeta(IN_USE, 'yes');
    store.setMeta(SHARED, JSON.stringify({ ...sharedVariables(store), ...changes }));
  });
}

export function forgetSharedVariables(store: Store): void {
  if (store.meta(SHARED) !== undefined) store.setMeta(SHARED, '{}');
}

export function exportsOf(store: Store, tree: Deptree, names: string[]): Environment {
  const providers = names.flatMap((name) => tree.providersOf(name));
  return Object.fromEntries(providers.flatMap((provider) => Object.entries(store.get(provider).exports)));
}

export function hasExports(store: Store): boolean {
  return store.meta(IN_USE) !== undefined;
}

export function exportsFor(store: Store, tree: Deptree, service: string): Environment {
  if (!hasExports(store)) return {};
  const earlier = tree.edgesFrom(service).filter(({ kind }) => ['need', 'want', 'use', 'after'].includes(kind));
  const names = earlier.map(({ to }) => to);
  return { ...sharedVariables(store), ...exportsOf(store, tree, names) };
}

/** A word of `reexport` names a variable, or a service whose exports are all passed on. Returns the variables. */
export function passOnExports(store: Store, tree: Deptree, { name, declared }: Service): string[] {
  const words = declared.reexport ?? [];
  const passed = exportsOf(store, tree, words);
  if (Object.keys(passed).length > 0) addExports(store, name, passed);
  return words.filter((word) => SHELL_VARIABLE.test(word));
}
