/** One service. The name of a service with copies stands for all of them. */
import { Workspace } from '../catalog/workspace';
import { startScheduledBehind } from '../control/follow-up';
import { mayHotplug } from '../model/patterns';
import { STATES, isSupervised, type Daemon as Tracked } from '../model/state';
import type { Root } from '../roots/root';
import { Logs } from '../store/logs/logs';
import { MirrorReader } from '../store/mirror/reader';
import { recordsOf, type Records } from '../store/records/records';
import { systemClock } from '../system/clock';
import { callersEnvironment, withoutRequest } from '../system/environment';
import { failure, requireOwner, withGuards, withStore } from './access';
import type { Daemon, Service, StartOptions, Status } from './api';
import { runCommand, unitrc } from './commands';
import { descriptionOf, statusOfCopies, statusesOf } from './describe';
import { explain, untilUp } from './inquiries';
import { followLogs, readLogs } from './logs';
import { checkName, fileOf, requireReadable, runlevelsWith, servicesNamed } from './names';

const FAILURES = { start: 'START_FAILED', stop: 'STOP_FAILED', restart: 'RESTART_FAILED' } as const;

function agrees(tracked: Tracked, daemon: Daemon): boolean {
  const fields = (['exec', 'name', 'pidfile'] as const).filter((field) => daemon[field] !== undefined);
  return !isSupervised(tracked) && fields.every((field) => tracked[field] === daemon[field]);
}

/** Changes the record of each service that `given` stands for, all or none. */
function changeRecords(
  root: Root,
  given: string,
  change: (records: Records, name: string, path: string) => void,
): void {
  const workspace = new Workspace(root);
  const mirror = new MirrorReader(root);
  const pathOf = (name: string): string => mirror.record(name).path || fileOf(workspace, name).path;
  const paths = servicesNamed(workspace, given).map((name) => [name, pathOf(name)] as const);
  withStore(root, (store) =>
    store.transaction(() => {
      const records = recordsOf(store, systemClock);
      for (const [name, path] of paths) change(records, name, path);
    }),
  );
}

async function change(
  root: Root,
  name: string,
  command: keyof typeof FAILURES,
  options: StartOptions = {},
): Promise<void> {
  const workspace = new Workspace(root);
  // A mistake in the file must not keep a service from being stopped.
  if (command !== 'stop') requireReadable(workspace);
  servicesNamed(workspace, name);
  requireOwner(root);
  const words = ['rc-service', ...(options.nodeps ? ['--nodeps'] : []), '--', name, command];
  await runCommand(root, words, FAILURES[command], options);
}

export function serviceHandle(root: Root, name: string): Service {
  checkName('service', name);
  const names = (): string[] => servicesNamed(new Workspace(root), name);
  /** A log outlives its service. */
  const logged = (): string[] => {
    requireOwner(root);
    const hasFile = new Workspace(root).files.named(name).length > 0;
    return !hasFile && new Logs(root).names().includes(name) ? [name] : names();
  };
  return withGuards<Service>({
    name,
    path() {
      const workspace = new Workspace(root);
      const path = new MirrorReader(root).record(name).path || workspace.files.named(name)[0]?.path;
      if (path === undefined) requireReadable(workspace);
      return path;
    },
    status() {
      const statuses = statusesOf(new Workspace(root), names());
      const first = statuses[0] as Status;
      return first.name === name ? first : statusOfCopies(name, statuses);
    },
    async describe() {
      const workspace = new Workspace(root);
      return descriptionOf(workspace, fileOf(workspace, name));
    },
    async why() {
      names();
      return explain(root, name);
    },
    async wait(options) {
      const workspace = new Workspace(root);
      requireReadable(workspace);
      await untilUp(workspace, names(), options);
    },
    logs: (query) => readLogs(root, logged(), query),
    followLogs: (listener, query) => followLogs(root, logged(), listener, query),
    start: (options) => change(root, name, 'start', options),
    stop: (options) => change(root, name, 'stop', options),
    restart: (options) => change(root, name, 'restart', options),
    async reload({ signal } = {}) {
      const workspace = new Workspace(root);
      requireReadable(workspace);
      fileOf(workspace, name);
      requireOwner(root);
      await runCommand(root, unitrc(root, 'reload', [], [name]), 'RELOAD_FAILED', { signal });
    },
    enable(runlevel) {
      const workspace = new Workspace(root);
      const runlevels = runlevelsWith(workspace, runlevel);
      const { path } = fileOf(workspace, name);
      if (runlevels.holds(runlevel, name)) return false;
      runlevels.add(runlevel, { name, path });
      return true;
    },
    disable(runlevel) {
      const runlevels = runlevelsWith(new Workspace(root), runlevel);
      if (!names().some((each) => runlevels.servicesIn(runlevel).includes(each))) return false;
      // The link may bear the name that stands for the copies, or each may have its own.
      for (const each of new Set([name, ...names()]))
        if (runlevels.holds(runlevel, each)) runlevels.remove(runlevel, each);
      return true;
    },
    mayHotplug: () => names().every((each) => mayHotplug(new Workspace(root).config.values.rc_hotplug, each)),
    mark(state) {
      if (!STATES.includes(state))
        throw failure('INVALID_ARGUMENT', `\`${state}' is not a state: ${STATES.join(', ')}`);
      changeRecords(root, name, ({ store, services }, each, path) => {
        if (state === 'stopped' && store.get(each).daemons.some(isSupervised))
          throw failure('FAILED', `${each} is supervised, and would run on: stop it instead`);
        services.mark(each, state, `marked by process ${process.pid}`, path);
      });
      if (state !== 'started') return;
      const env = withoutRequest(callersEnvironment());
      withStore(root, (store) => {
        for (const each of names()) startScheduledBehind(root, store, each, env);
      });
    },
    value(key) {
      checkName('value', key);
      const mirror = new MirrorReader(root);
      const values = names().map((each) => mirror.value(each, key));
      return values.find((value) => value !== undefined);
    },
    setValue(key, value) {
      checkName('value', key);
      const text = value === undefined ? value : String(value);
      changeRecords(root, name, ({ services }, each, path) => services.setValue(each, key, text, path));
    },
    schedule(other) {
      const triggers = names();
      changeRecords(root, other, ({ store, services }, each, path) => {
        const { state, waitingFor } = store.get(each);
        const added = triggers.filter((trigger) => !waitingFor.includes(trigger));
        if (state === 'stopped' && added.length > 0) services.schedule(each, [...waitingFor, ...added], path);
      });
    },
    scheduled() {
      const [mirror, triggers] = [new MirrorReader(root), names()];
      return mirror.names().filter((other) => mirror.glance(other).waitingFor.some((each) => triggers.includes(each)));
    },
    clearSchedule() {
      const triggers = names();
      withStore(root, (store) => recordsOf(store, systemClock).services.unscheduleBehind(triggers));
    },
    addDaemon({ exec, name: title, pidfile }) {
      if (!(exec || title || pidfile)) throw failure('INVALID_ARGUMENT', 'a daemon needs an exec, a name or a pidfile');
      const daemon = { exec, name: title, pidfile };
      changeRecords(root, name, ({ store, daemons }, each, path) => {
        if (!store.get(each).daemons.some((tracked) => agrees(tracked, daemon)))
          daemons.add(each, { kind: 'foreign', ...daemon, argv: [] }, path);
      });
    },
    removeDaemon(daemon) {
      changeRecords(root, name, ({ daemons }, each) => daemons.remove(each, (tracked) => agrees(tracked, daemon)));
    },
  });
}
