/**
 * What the launches of one confined service share. Each launch makes its own mounts, but its daemon, hooks and checks
 * must meet in one /tmp and one network. The first launch that needs a part makes it, any launch replaces one that has
 * been lost, and all go when the service stops. The service's folder under `private/sandboxes` names them:
 *
 *   tmp, var-tmp    links to its private folders, which are inside the machine's /tmp and /var/tmp
 *   anchor.KINDS    the process that keeps its network or IPC namespace alive (native/anchor.c)
 *   passwd, group   the machine's accounts and its dynamic user
 *   ipc-owner       whose IPC objects are removed with the rest
 */
import { constants, fchownSync, mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { UserError } from '../model/errors';
import { NO_CHANNELS, type Launch, type ProcessId } from '../model/launch';
import type { BindPath, Sandbox } from '../model/sandbox';
import type { Root } from '../roots/root';
import { closing } from '../system/descriptors';
import {
  bestEffort,
  exists,
  explained,
  isDirectory,
  listFolder,
  lstatOf,
  makeFolder,
  readJson,
  readLink,
  readOptional,
  removeFile,
  replaceFile,
  withFile,
  writeFile,
} from '../system/files';
import { removeTree } from '../system/folder-tree';
import { NATIVE_FOLDER } from '../system/home';
import { numberOf } from '../system/marks';
import { native } from '../system/native';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { identify, isAlive, searchProcesses } from '../system/processes';
import { openPlace, withPlace } from '../system/safe-path';
import { spawnSimple } from '../system/spawn';
import { ownUid } from '../system/users';
import { withStateHidden } from './hidden-state';
import { removeIpcObjects, type IpcOwner } from './ipc-objects';
import { belongsTo } from './membership';
import { withRotatedLogs } from './rotated-logs';

const TEMPORARY = { tmp: '/tmp', 'var-tmp': '/var/tmp' };
const ANCHOR = 'anchor.';

interface Anchor extends ProcessId {
  /** As `namespacesOf` gives them. */
  namespaces: string;
}

const namespacesOf = (pid: number): string => ['net', 'ipc'].map((kind) => readLink(`/proc/${pid}/ns/${kind}`)).join();

/** Anyone can make a folder in /tmp, under a name that one of ours has had too. */
function isOurFolder(path: string): boolean {
  const status = lstatOf(path);
  return status !== undefined && status.isDirectory() && status.uid === ownUid();
}

function ourFolders(base: string, prefix: string): string[] {
  return listFolder(base)
    .flatMap((name) => (name.startsWith(prefix) ? `${base}/${name}` : []))
    .filter(isOurFolder);
}

export class SharedSandbox {
  private readonly folder: string;

  constructor(
    private readonly root: Root,
    private readonly service: string,
  ) {
    this.folder = `${root.secret}/sandboxes/${service}`;
  }

  /** Whether the service has had a confined launch since it last stopped. */
  get isInUse(): boolean {
    return exists(this.folder);
  }

  /** The launch with the parts that it shares. They may be replaced later, so call this just before each spawn. */
  join(launch: Launch): Launch {
    if (!launch.sandbox) return launch;
    const sandbox = { ...launch.sandbox };
    makeFolder(this.folder, 0o700);
    if (sandbox.privateTmp) sandbox.tmpFolders = { tmp: this.temporary('tmp'), varTmp: this.temporary('var-tmp') };
    if (sandbox.privateNetwork || sandbox.privateIpc) sandbox.joins = this.anchor(sandbox).pid;
    if (sandbox.account && !launch.chroot)
      sandbox.bindReadOnlyPaths = [...this.accountFiles(sandbox.account), ...(sandbox.bindReadOnlyPaths ?? [])];
    const { uid, gid } = launch.credentials ?? {};
    if (sandbox.removeIpc && uid && !exists(this.ipcOwner)) replaceFile(this.ipcOwner, JSON.stringify({ uid, gid }));
    if (sandbox.ownPidfile) makePidfile(sandbox.ownPidfile);
    return withStateHidden({ ...launch, sandbox: withRotatedLogs(launch, sandbox) }, this.root);
  }

  /** Call it once the service's processes have ended. */
  remove(): void {
    if (!this.isInUse) return;
    for (const name of listFolder(this.folder).filter((each) => each.startsWith(ANCHOR))) {
      const anchor = this.recordedAnchor(name);
      if (anchor) signalProcess(anchor, SIGNAL.KILL);
    }
    try {
      for (const path of Object.values(TEMPORARY).flatMap((base) => ourFolders(base, this.prefix)))
        explained(`cannot remove ${path}`, () => removeTree(path));
      const owner = readJson(this.ipcOwner) as IpcOwner | undefined;
      if (owner) removeIpcObjects(owner);
    } finally {
      removeTree(this.folder);
    }
  }

  private get ipcOwner(): string {
    return `${this.folder}/ipc-owner`;
  }

  /** The names of its private folders begin with this, so those that a crash of the machine has left are found again. */
  private get prefix(): string {
    return `unitrc-private-${this.service.slice(0, 100)}-${numberOf(this.service, this.root.selector)}-`;
  }

  /** It is open to all, as /tmp is, inside a folder that only we may enter. */
  private temporary(name: keyof typeof TEMPORARY): string {
    const [link, base] = [`${this.folder}/${name}`, TEMPORARY[name]];
    const known = readLink(link);
    if (known !== undefined && isOurFolder(dirname(known)) && isDirectory(known)) return known;
    return explained(`cannot make its private ${base}`, () => {
      makeFolder(base, 0o1777);
      // One may be the other under a second name, so each has folders of its own.
      const prefix = `${this.prefix}${name}-`;
      for (const left of ourFolders(base, prefix)) bestEffort(() => removeTree(left));
      const path = `${mkdtempSync(`${base}/${prefix}`)}/tmp`;
      makeFolder(path, 0o1777);
      removeFile(link);
      symlinkSync(path, link);
      return path;
    });
  }

  private recordedAnchor(name: string): Anchor | undefined {
    const recorded = readJson(`${this.folder}/${name}`);
    return typeof recorded === 'object' && recorded !== null ? (recorded as Anchor) : undefined;
  }

  /** If it has been killed, the next one joins a process of the service that is still in its namespaces. */
  private anchor({ privateNetwork, privateIpc }: Sandbox): Anchor {
    const name = `${ANCHOR}${privateNetwork ? 'net' : ''}${privateIpc ? 'ipc' : ''}`;
    const known = this.recordedAnchor(name);
    if (known && isAlive(known)) return known;
    const isInside = ({ pid }: ProcessId): boolean =>
      namespacesOf(pid) === known?.namespaces && belongsTo(this.service, this.root.selector, pid);
    const [survivor] = known ? searchProcesses(isInside) : [];
    return launchAnchor(`${this.folder}/${name}`, { privateNetwork, privateIpc, joins: survivor?.pid });
  }

  private accountFiles({ name, uid, gid }: NonNullable<Sandbox['account']>): BindPath[] {
    const entries = {
      passwd: `${name}:x:${uid}:${gid}:Dynamic User:/:/usr/sbin/nologin\n`,
      group: `${name}:x:${uid}:\n`,
    };
    return Object.entries(entries).flatMap(([file, entry]) => {
      const [source, target] = [`${this.folder}/${file}`, `/etc/${file}`];
      const machines = readOptional(target);
      if (machines === undefined) return [];
      if (readOptional(source) !== entry + machines) replaceFile(source, entry + machines);
      return { source, target };
    });
  }
}

function launchAnchor(path: string, sandbox: Sandbox): Anchor {
  removeFile(path);
  withFile(path, 'wx', (fd) => {
    const child = spawnSimple({
      program: `${NATIVE_FOLDER}/anchor`,
      argv: ['unitrc-anchor'],
      env: {},
      directory: '/',
      newSession: true,
      channels: { ...NO_CHANNELS, 1: { kind: 'descriptor', fd } },
      sandbox,
    });
    if (native.reap(child.pid) !== 0) throw new UserError('cannot start the process that keeps its namespaces');
  });
  const pid = Number(readOptional(path));
  const anchor = { ...identify(pid), namespaces: namespacesOf(pid) };
  // In place, since it ends when this file goes.
  writeFile(path, JSON.stringify(anchor));
  return anchor;
}

/** A single file can be made writable only if it is there. */
function makePidfile({ path, uid, gid, text = '' }: NonNullable<Sandbox['ownPidfile']>): void {
  const { O_CREAT, O_EXCL, O_WRONLY } = constants;
  withPlace(path, (place) => {
    if (place.status) return;
    closing(openPlace(place, path, O_WRONLY | O_CREAT | O_EXCL, 0o644), (fd) => {
      fchownSync(fd, uid, gid);
      writeFileSync(fd, text);
    });
  });
}
