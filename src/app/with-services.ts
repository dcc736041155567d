/**
 * `unitrc with`: runs a command while services are up. Several may share a service, as the jobs of one CI machine do.
 * Each lists what it uses in a file, and one that ends hands what it has started over to another that still uses it.
 */
import { Workspace } from '../catalog/workspace';
import { trace } from '../deptree/queries';
import { stop } from '../engine/requests';
import { planFor } from '../engine/intent';
import type { ProcessId } from '../model/launch';
import type { Terminal } from '../report/terminal';
import { JsonFolder } from '../store/json-folder';
import { callersOpenFiles } from '../system/limits';
import { identify, isAlive } from '../system/processes';
import { ForegroundCommand } from './foreground-command';
import { withManager, type Manager } from './manager';
import { changeServices } from './service-changes';
import { startWithin } from './start-limit';

interface Use {
  caller: ProcessId;
  used: string[];
  /** Those that it is to stop. */
  own: string[];
}

const OWN_KEY = String(process.pid);
const usesOf = ({ root }: Workspace): JsonFolder<Use> => new JsonFolder(`${root.secret}/in-use`);

function noteUse(manager: Manager, names: string[]): void {
  const { store, jobRunner, workspace } = manager;
  const used = planFor(manager.transactionContext(), { start: names }).steps.flatMap(
    ({ service, action, watchOnly }) => (action === 'start' && !watchOnly ? [service] : []),
  );
  const isDown = (name: string): boolean =>
    ['stopped', 'stopping'].includes(store.stateOf(name)) || jobRunner.statusOf(store.get(name)) === 'crashed';
  const use = { caller: identify(process.pid), used: [...names, ...used], own: used.filter(isDown) };
  store.transaction(() => usesOf(workspace).save(OWN_KEY, use));
}

/** Returns the services to stop: its own, less those that another use or another running service needs. */
function endUse(manager: Manager): string[] {
  const { store, tree, workspace } = manager;
  const uses = usesOf(workspace);
  const input = manager.transactionContext().plannerInput((name) => store.stateOf(name));
  const needsOf = (names: string[]): string[] =>
    trace(
      tree,
      input,
      names.filter((name) => tree.has(name)),
      ['ineed'],
    );
  let own = uses.load(OWN_KEY)?.own ?? [];
  uses.remove(OWN_KEY);
  for (const [key, other] of uses.entries()) {
    const shared = isAlive(other.caller) ? [...other.used, ...needsOf(other.used)] : undefined;
    if (shared) uses.save(key, { ...other, own: [...other.own, ...own.filter((name) => shared.includes(name))] });
    else uses.remove(key);
    own = own.filter((name) => !shared?.includes(name));
  }
  const running = store.all().flatMap(({ name, state }) => (state === 'stopped' ? [] : [name]));
  const needed = needsOf(running.filter((name) => !own.includes(name)));
  return running.filter((name) => own.includes(name) && !needed.includes(name));
}

export interface WithRequest {
  /** Gives the services to bring up. */
  choose(manager: Manager): string[];
  command: string[];
  timeoutMs?: number;
}

/** Resolves with the command's status, or with 1 if a start or a stop has failed. */
export async function withServices(workspace: Workspace, terminal: Terminal, request: WithRequest): Promise<number> {
  const intent = { cause: 'unitrc with' };
  const command = new ForegroundCommand();
  const argv = request.command;
  const bringUp = (manager: Manager): Promise<boolean> => {
    const names = request.choose(manager);
    noteUse(manager, names);
    return startWithin(manager, request.timeoutMs, () => changeServices(manager, 'start', names, intent));
  };
  const bringDown = (manager: Manager): Promise<boolean> => {
    const own = manager.store.transaction(() => endUse(manager));
    return manager.recorded(intent.cause, () =>
      stop(manager.transactionContext(), own, { ...intent, regardless: true }),
    );
  };
  let status = 1;
  try {
    const isUp = await withManager(workspace, terminal, {}, bringUp);
    if (isUp)
      status = await command.run({ program: argv[0] ?? '', argv, env: workspace.caller, limits: callersOpenFiles() });
  } finally {
    // The command may have changed the files.
    if (!(await withManager(new Workspace(workspace.root), terminal, {}, bringDown))) status ||= 1;
  }
  return status;
}
