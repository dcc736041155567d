/** `export`: the variables that a unitscript hands to its dependents, and to logins. */
import { addExports, passOnExports } from '../../store/records/exports';
import type { ActionRun } from '../action-run';
import { UnitLaunches } from './launch';

export function exportVariables(
  { service, context: { records, tree } }: ActionRun,
  { env, context }: UnitLaunches,
): void {
  const names = service.declared.reexport ? passOnExports(records.store, tree, service) : [];
  const exported = Object.entries(env).filter(([name]) => names.includes(name));
  if (exported.length > 0) addExports(records.store, service.name, Object.fromEntries(exported));
  for (const name of names.filter((each) => !Object.hasOwn(env, each) && tree.providersOf(each).length === 0))
    context.warn(`it cannot export ${name}, which is not in its environment`);
}
