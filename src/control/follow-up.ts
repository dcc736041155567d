/** Background commands that follow up on a change of state which no start or stop request made. */
import { NO_CHANNELS, type Environment, type Launch } from '../model/launch';
import type { Store } from '../store/records/store';
import { sleep, type Clock } from '../system/clock';
import { bestEffort } from '../system/files';
import { NATIVE_FOLDER, NODE_HINT } from '../system/home';
import type { Root } from '../roots/root';
import { spawnSimple } from '../system/spawn';

const runChild = async (launch: Launch): Promise<unknown> => bestEffort(() => spawnSimple(launch))?.exited();

/** The launch of one of our commands, for this root. */
export function commandLaunch(root: Root, argv: string[], env?: Environment, channels = NO_CHANNELS): Launch {
  return {
    program: `${NATIVE_FOLDER}/command`,
    argv,
    env: { ...env, ...root.selector, ...NODE_HINT },
    directory: '/',
    newSession: true,
    channels,
  };
}

/** Resolves when the command has ended, or could not be started. */
export async function runInBackground(
  root: Root,
  argv: string[],
  env?: Environment,
  channels = NO_CHANNELS,
  run = runChild,
): Promise<void> {
  await run(commandLaunch(root, argv, env, channels));
}

/** For a service that was marked started. If a start of it is still running, that start sees to them instead. */
export function startScheduledBehind(root: Root, store: Store, trigger: string, env: Environment): void {
  if (store.get(trigger).lock) return;
  if (store.all().some(({ waitingFor }) => waitingFor.length > 0))
    void runInBackground(root, ['start-scheduled', trigger], env);
}

/** For a service whose supervision has ended. After a stop that a command made, that command sees to them instead. */
export function stopUnneededAfter(root: Root, store: Store, service: string): void {
  const { state, lock } = store.get(service);
  if (state === 'stopped' && !lock && store.all().some(({ broughtAlong }) => broughtAlong))
    void runInBackground(root, ['stop-unneeded', service]);
}

const SAVE_EVERY_MS = 5000;

/** For a process that stays, and must not wait for the disk: has a command save the events that it writes. */
export function saveEventsInBackground(root: Root, store: Store, clock: Clock): void {
  let isDue = false;
  let saving = Promise.resolve();
  store.eventListeners.push(() => {
    if (isDue) return;
    isDue = true;
    saving = saving.then(async () => {
      isDue = false;
      // A shutdown saves them itself, and a file that is open would keep the disk from being made read-only.
      if (bestEffort(() => store.runlevel) === 'shutdown') return;
      await Promise.all([runInBackground(root, ['save-history']), sleep(clock, SAVE_EVERY_MS)]);
    });
  });
}
