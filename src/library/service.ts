import { isValidName, type ServiceFile } from '../catalog/service-files';
import { Workspace } from '../catalog/workspace';
import { startScheduledBehind } from '../control/follow-up';
import { mayHotplug } from '../model/patterns';
import { STATES, isSupervised, type Daemon as Tracked } from '../model/state';
import type { Root } from '../roots/root';
import { MirrorReader } from '../store/mirror/reader';
import { recordsOf, type Records } from '../store/records/records';
import type { Runlevels } from '../catalog/runlevels';
import { systemClock } from '../system/clock';
import { callersEnvironment, withoutRequest } from '../system/environment';
import { guarded, runCommand, withStore } from './access';
import type { ChangeOptions, Daemon, Service } from './api';
import { currentStatusOf, descriptionOf } from './describe';
import { RcError } from './error';

/** It becomes a file's name. */
function checkName(what: string, name: string): string {
  if (!isValidName(name) || name === '__proto__') throw new RcError(`\`${name}' cannot be the name of a ${what}`);
  return name;
}

function agrees(tracked: Tracked, daemon: Daemon): boolean {
  const fields = (['exec', 'name', 'pidfile'] as const).filter((field) => daemon[field] !== undefined);
  return !isSupervised(tracked) && fields.every((field) => tracked[field] === daemon[field]);
}

export function runlevelsWith({ runlevels }: Workspace, runlevel: string): Runlevels {
  if (!runlevels.exists(runlevel)) throw new RcError(`runlevel \`${runlevel}' does not exist`);
  return runlevels;
}

function fileOf(root: Root, name: string): ServiceFile {
  const [file] = new Workspace(root).files.named(name);
  if (!file) throw new RcError(`service \`${name}' does not exist`);
  return file;
}

function changeRecord(root: Root, name: string, change: (records: Records, path: string) => void): void {
  const path = new MirrorReader(root).record(name).path || fileOf(root, name).path;
  withStore(root, (store) => store.transaction(() => change(recordsOf(store, systemClock), path)));
}

export function serviceHandle(root: Root, name: string): Service {
  checkName('service', name);
  const run = (command: string, { nodeps }: ChangeOptions = {}): Promise<void> =>
    runCommand(root, 'rc-service', nodeps ? ['--nodeps'] : [], [name, command]);
  return {
    name,
    path: () => new MirrorReader(root).record(name).path || new Workspace(root).files.named(name)[0]?.path,
    status: () => currentStatusOf(new Workspace(root), name),
    describe: async () => descriptionOf(new Workspace(root), fileOf(root, name)),
    start: (options) => run('start', options),
    stop: (options) => run('stop', options),
    restart: (options) => run('restart', options),
    enable(runlevel) {
      const runlevels = runlevelsWith(new Workspace(root), runlevel);
      const { path } = fileOf(root, name);
      if (runlevels.holds(runlevel, name)) return false;
      guarded(() => runlevels.add(runlevel, { name, path }));
      return true;
    },
    disable(runlevel) {
      const workspace = new Workspace(root);
      const [first = name] = workspace.files.withCopies([name]);
      if (!runlevelsWith(workspace, runlevel).servicesIn(runlevel).includes(first)) return false;
      guarded(() => workspace.runlevels.remove(runlevel, name));
      return true;
    },
    mayHotplug: () => mayHotplug(new Workspace(root).config.values.rc_hotplug, name),
    mark(state) {
      if (!STATES.includes(state)) throw new RcError(`\`${state}' is not a state: ${STATES.join(', ')}`);
      changeRecord(root, name, ({ store, services }, path) => {
        if (state === 'stopped' && store.get(name).daemons.some(isSupervised))
          throw new RcError(`${name} is supervised, and would run on: stop it instead`);
        services.mark(name, state, `marked by process ${process.pid}`, path);
      });
      if (state === 'started')
        withStore(root, (store) => startScheduledBehind(root, store, name, withoutRequest(callersEnvironment())));
    },
    value: (key) => new MirrorReader(root).value(name, checkName('value', key)),
    setValue(key, value) {
      checkName('value', key);
      const text = value === undefined ? value : String(value);
      changeRecord(root, name, ({ services }, path) => services.setValue(name, key, text, path));
    },
    schedule(other) {
      fileOf(root, name);
      changeRecord(root, checkName('service', other), ({ store, services }, path) => {
        const { state, waitingFor } = store.get(other);
        if (state === 'stopped' && !waitingFor.includes(name)) services.schedule(other, [...waitingFor, name], path);
      });
    },
    scheduled() {
      const mirror = new MirrorReader(root);
      return mirror.names().filter((other) => mirror.glance(other).waitingFor.includes(name));
    },
    clearSchedule() {
      withStore(root, (store) => recordsOf(store, systemClock).services.unscheduleBehind([name]));
    },
    addDaemon({ exec, name: title, pidfile }) {
      if (!(exec || title || pidfile)) throw new RcError('a daemon needs an exec, a name or a pidfile');
      const daemon = { exec, name: title, pidfile };
      changeRecord(root, name, ({ store, daemons }, path) => {
        if (!store.get(name).daemons.some((tracked) => agrees(tracked, daemon)))
          daemons.add(name, { kind: 'foreign', ...daemon, argv: [] }, path);
      });
    },
    removeDaemon(daemon) {
      changeRecord(root, name, ({ daemons }) => daemons.remove(name, (tracked) => agrees(tracked, daemon)));
    },
  };
}
