import { rmSync } from 'node:fs';
import { codeOf } from '../../model/errors';
import { blankRecord, launchOf, type Daemon, type ServiceRecord } from '../../model/state';
import { LOGIN_COUNT, isUserService } from '../../model/user-service';
import { listFolder, makeFolder, removeFile, removeFolder, replaceFile } from '../../system/files';
import { native } from '../../system/native';
import type { Root } from '../../roots/root';
import { bootMarkOf } from '../../roots/state-folders';
import { ACTIVE_STATES, MARKS, SERVICE_FOLDERS, daemonFileName, formatDaemon, withoutArguments } from './layout';
import { MirrorReader } from './reader';

type Files = Record<string, string>;

/** Daemons that are still launching are not mirrored. */
const isShown = (daemon: Daemon): boolean => !launchOf(daemon).launching;

function daemonFiles(daemons: Daemon[], format: (daemon: Daemon) => string): Files {
  const files: Files = {};
  daemons.filter(isShown).forEach((daemon, index) => (files[daemonFileName(index)] = format(daemon)));
  return files;
}

/** Only the mirror has pam_openrc.so's count. Without it, the next logout would end the services of every login. */
function withLoginCount(record: ServiceRecord, shown: ServiceRecord): ServiceRecord {
  const count = shown.values[LOGIN_COUNT];
  if (count === undefined || !isUserService(record.name) || record.state === 'stopped') return record;
  return { ...record, values: { ...record.values, [LOGIN_COUNT]: count } };
}

const MARK_TESTS = Object.entries(MARKS).map(([folder, isMarked]) => ({ folder, isMarked }));

/** Keeps the mirror in step. A write that fails is noted and never stops a service from being started or stopped. */
export class MirrorWriter {
  /** A write failed, so the mirror must be published anew when that is possible. */
  incomplete = false;
  private readonly run: string;

  constructor(private readonly root: Root) {
    this.run = root.run;
  }

  prepare(): void {
    this.attempt(() => {
      for (const folder of [...SERVICE_FOLDERS, 'tmp']) makeFolder(`${this.run}/${folder}`);
      // pam_openrc.so takes its locks and links its scripts in these.
      if (this.root.kind === 'system')
        for (const folder of ['exclusive', 'init.d']) makeFolder(`${this.run}/${folder}`);
      replaceFile(`${this.run}/boot`, bootMarkOf(this.run));
    });
  }

  /** Forgets every service and the runlevel. */
  clear(): void {
    const ofProcesses = ['daemons', 'supervised', 'pipes', 'variables', 'listeners', 'sockets'];
    const shared = [
      ...SERVICE_FOLDERS,
      'tmp',
      'softlevel',
      'deptree.json',
      'krunlevel',
      'supervisor',
      'notify',
      'pids',
    ];
    for (const name of [...shared, ...ofProcesses.map((folder) => `private/${folder}`)])
      this.attempt(() => rmSync(`${this.run}/${name}`, { recursive: true, force: true }));
  }

  /** Why it cannot hold a state, if it cannot. A link needs no block, so a full file system mostly takes one. */
  obstacle(): string | undefined {
    const probe = `${this.run}/started/.new.${process.pid}`;
    const result = native.symlink('.', probe);
    removeFile(probe);
    return result < 0 ? native.describeError(-result) : undefined;
  }

  publishFile(name: string, text: string): void {
    this.attempt(() => replaceFile(`${this.run}/${name}`, text));
  }

  /** Writes only what differs. The details are there before the state that they belong to. */
  publish(before: ServiceRecord, after: ServiceRecord): void {
    const { name } = after;
    const target = after.path || before.path || name;
    if (after.state === 'stopped') this.publishState(before, after, target);
    const hasStopped = after.state === 'stopped' && before.state !== 'stopped';
    const had = hasStopped && isUserService(name) ? { ...before.values, [LOGIN_COUNT]: '' } : before.values;
    if (had !== after.values) this.publishFolder(`${this.run}/options/${name}`, had, after.values);
    if (before.daemons !== after.daemons) this.publishDaemons(name, before.daemons, after.daemons);
    MARK_TESTS.forEach(({ folder, isMarked }) => {
      const isSet = Boolean(isMarked(after));
      if (isSet === Boolean(isMarked(before))) return;
      if (isSet) this.link(target, `${this.run}/${folder}/${name}`);
      else this.unlink(`${this.run}/${folder}/${name}`);
    });
    if (before.waitingFor.length + after.waitingFor.length > 0) this.publishTriggers(before, after, target);
    if (after.state !== 'stopped') this.publishState(before, after, target);
  }

  /** Makes the mirror agree with the store, whatever it holds now. */
  publishAll(records: ServiceRecord[], runlevel: string | undefined): void {
    this.incomplete = false;
    this.prepare();
    const reader = new MirrorReader(this.root);
    const stored = new Map(records.map((record) => [record.name, record]));
    for (const name of new Set([...reader.names(), ...listFolder(`${this.run}/daemons`), ...stored.keys()])) {
      const shown = reader.record(name);
      const record = withLoginCount(stored.get(name) ?? blankRecord(name), shown);
      // Its daemons are written anew, since OpenRC leaves their arguments for all to read.
      this.publish({ ...shown, daemons: [] }, record);
      this.sweep(record);
    }
    if (runlevel !== undefined) this.publishFile('softlevel', runlevel);
  }

  /** Removes what a writer that was killed can leave, and a reader does not see: a second state, drafts, empty folders. */
  private sweep({ name, state, values, daemons }: ServiceRecord): void {
    for (const other of ACTIVE_STATES) if (other !== state) removeFile(`${this.run}/${other}/${name}`);
    for (const [folder, files] of [
      [`${this.run}/options/${name}`, values],
      [`${this.run}/daemons/${name}`, daemonFiles(daemons, () => '')],
      [`${this.root.secret}/daemons/${name}`, daemonFiles(daemons, () => '')],
    ] as const) {
      for (const file of listFolder(folder)) if (!Object.hasOwn(files, file)) removeFile(`${folder}/${file}`);
      removeFolder(folder);
    }
  }

  private publishState(before: ServiceRecord, after: ServiceRecord, target: string): void {
    if (before.state === after.state) return;
    const from = `${this.run}/${before.state}/${after.name}`;
    const to = `${this.run}/${after.state}/${after.name}`;
    if (after.state === 'stopped') this.unlink(from);
    else if (before.state === 'stopped') this.link(target, to);
    else if (native.rename(from, to) < 0) {
      this.link(target, to);
      this.unlink(from);
    }
  }

  private publishTriggers(before: ServiceRecord, after: ServiceRecord, target: string): void {
    const { name } = after;
    for (const trigger of after.waitingFor.filter((each) => !before.waitingFor.includes(each))) {
      this.attempt(() => makeFolder(`${this.run}/scheduled/${trigger}`));
      this.link(target, `${this.run}/scheduled/${trigger}/${name}`);
    }
    for (const trigger of before.waitingFor.filter((each) => !after.waitingFor.includes(each))) {
      removeFile(`${this.run}/scheduled/${trigger}/${name}`);
      removeFolder(`${this.run}/scheduled/${trigger}`);
    }
  }

  private publishDaemons(name: string, before: Daemon[], after: Daemon[]): void {
    if (!before.some(isShown) && !after.some(isShown)) return;
    if (before.length === after.length && JSON.stringify(before) === JSON.stringify(after)) return;
    const had = daemonFiles(before, () => '');
    if (before.concat(after).some(({ argv }) => argv.length > 1))
      this.publishFolder(`${this.root.secret}/daemons/${name}`, had, daemonFiles(after, formatDaemon));
    this.publishFolder(`${this.run}/daemons/${name}`, had, daemonFiles(after.map(withoutArguments), formatDaemon));
  }

  private publishFolder(folder: string, before: Files, after: Files): void {
    const had = Object.keys(before);
    const has = Object.keys(after);
    for (const key of had) if (!Object.hasOwn(after, key)) this.unlink(`${folder}/${key}`);
    if (had.length > 0 && has.length === 0) removeFolder(folder);
    const changed = has.filter((key) => before[key] !== after[key]);
    for (const key of changed) {
      this.attempt(() => {
        if (key === changed[0]) makeFolder(folder);
        replaceFile(`${folder}/${key}`, after[key] as string);
      });
    }
  }

  private link(target: string, path: string): void {
    const result = native.symlink(target, path);
    if (result < 0 && result !== -native.EEXIST) this.incomplete = true;
  }

  private unlink(path: string): void {
    const result = native.unlink(path);
    if (result < 0 && result !== -native.ENOENT) this.incomplete = true;
  }

  private attempt(write: () => void): void {
    try {
      write();
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      this.incomplete = true;
    }
  }
}
