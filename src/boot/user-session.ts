/**
 * A user's services, from their `boot` to their `shutdown`. This process stays root, to close the PAM session and to hear
 * of killed logins. All that reads or runs a file of the user's is a child that runs as the user.
 */
import { constants, readSync, renameSync } from 'node:fs';
import type { Workspace } from '../catalog/workspace';
import { reportLogin } from '../control/follow-logins';
import { provideRuntimeFolder, removeRuntimeFolder } from '../control/runtime-folder';
import { UserError, messageOf } from '../model/errors';
import type { Channel, Environment, Launch, ProcessId } from '../model/launch';
import { serviceOfUser } from '../model/user-service';
import type { Terminal } from '../report/terminal';
import { Logins } from '../store/logins';
import { MirrorReader } from '../store/mirror/reader';
import { TIMED_OUT, within } from '../system/clock';
import { close, memoryFile } from '../system/descriptors';
import { bestEffort, exists, makeFolder, mayAccess, removeFile, writeFile } from '../system/files';
import { BIN_FOLDER, NODE_HINT } from '../system/home';
import { callersOpenFiles } from '../system/limits';
import type { PamSession } from '../system/pam';
import { SIGNAL, killTree, signalProcess } from '../system/process-handle';
import { identifyChild } from '../system/processes';
import { spawnSimple } from '../system/spawn';
import { credentialsOf, type User } from '../system/users';
import { DESCRIBE, loginShellCommand, parseProfile, type Profile } from './login-profile';
import { watchLogins } from './login-watch';

/** A user's hung service must hold up neither the machine's boot nor a login that pam_openrc.so makes wait. */
const READY_MS = 15_000;
const PROFILE_MS = 10_000;
/** A command of ours that only prints. */
const QUERY_MS = 60_000;
/** After this the shutdown itself deals with a start that ignores SIGTERM. */
const INTERRUPT_MS = 2000;
const MOST_OUTPUT_BYTES = 1024 * 1024;
const USERS_PATH = '/usr/local/bin:/usr/bin:/bin';

type Command = Pick<Launch, 'program' | 'argv'>;

const commandOf = (argv: string[]): Command => ({ program: argv[0] ?? '', argv });

export class UserSession {
  private readonly logins: Logins;
  /** Where pam_openrc.so finds the variables for each login. */
  private readonly exportsFile: string;
  private profile: Profile = { env: {}, umask: 0o022, defaultRunlevel: 'default', isUp: false };
  private readonly limits = callersOpenFiles();
  /** The `openrc` that is entering a runlevel. */
  private changer?: ProcessId;
  private isEnding = false;
  private readonly report = (error: unknown): void => this.terminal.error(messageOf(error));

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    private readonly user: User,
  ) {
    this.logins = new Logins(workspace.root, user.name);
    this.exportsFile = `${workspace.root.run}/user/${user.name}/environ`;
  }

  /** Calls `ready` after the user's `boot`, and shuts their services down once `ended` resolves. */
  async run(ready: () => void, ended: Promise<void>, pam?: PamSession): Promise<boolean> {
    try {
      await this.loadProfile(pam?.env ?? {});
      return await this.serve(ready, ended);
    } finally {
      removeFile(this.exportsFile);
      await pam?.close();
    }
  }

  private async serve(ready: () => void, ended: Promise<void>): Promise<boolean> {
    const { workspace, user } = this;
    const { clock } = workspace;
    let work = Promise.resolve();
    const enqueue = (step: () => Promise<void>): Promise<void> => {
      work = work.then(step).catch(this.report);
      return work;
    };
    const booted = enqueue(() => this.boot());
    void within(clock, READY_MS, booted).then(ready);
    void enqueue(() => this.enter(this.profile.defaultRunlevel));
    const stopWatching = watchLogins(clock, this.logins, {
      arrived: () => void enqueue(() => this.restoreIfRemoved()),
      killed: () => void reportLogin(workspace, user.name, 'logout').catch(this.report),
    });
    // Neither a signal's handler nor a watch keeps Node from exiting.
    const stopIdling = clock.after(Infinity, () => {});
    await ended;
    stopIdling();
    stopWatching();
    this.isEnding = true;
    if (this.changer) signalProcess(this.changer, SIGNAL.TERM);
    await within(clock, INTERRUPT_MS, work);
    this.renewRuntimeFolder();
    const { status } = await this.spawn(commandOf([`${BIN_FOLDER}/openrc`, '--user', 'shutdown'])).exited();
    await work;
    // One that lingers may have logins that we know nothing of.
    const isForLogins = new MirrorReader(workspace.root).hotplugged().includes(serviceOfUser(user.name));
    if (isForLogins) await removeRuntimeFolder(workspace.root, user);
    return status === 0;
  }

  private async loadProfile(fromPam: Environment): Promise<void> {
    const { name, home, shell } = this.user;
    const { LANG } = process.env;
    this.profile.env = {
      PATH: USERS_PATH,
      ...(LANG && { LANG }),
      ...fromPam,
      ...{ HOME: home, USER: name, LOGNAME: name, SHELL: shell },
    };
    this.renewRuntimeFolder();
    let profile = parseProfile(await this.outputOf(loginShellCommand(this.user), PROFILE_MS));
    if (!profile) {
      this.terminal.warn(`the login shell of ${name} has exited or hung in its profile; going on without the profile`);
      profile = parseProfile(await this.outputOf(commandOf(DESCRIBE), QUERY_MS));
    }
    if (!profile) throw new UserError(`cannot read the settings of ${name}'s services`);
    this.profile = profile;
  }

  /** A login manager removes the folder after a logout, whether or not the user lingers. */
  private renewRuntimeFolder(): string {
    const { env } = this.profile;
    const offered = [env.XDG_RUNTIME_DIR ?? [], this.logins.runtimeFolders()].flat();
    env.XDG_RUNTIME_DIR = provideRuntimeFolder(this.workspace.root, this.user, offered);
    return env.XDG_RUNTIME_DIR;
  }

  private async restoreIfRemoved(): Promise<void> {
    const folder = this.renewRuntimeFolder();
    if (bestEffort(() => exists(`${folder}/openrc/softlevel`)) !== false) return;
    this.profile.isUp = false;
    await this.boot();
    await this.enter(this.profile.defaultRunlevel);
  }

  private async boot(): Promise<void> {
    await this.enter('boot');
    this.profile.isUp = true;
    if (!this.isEnding) await this.saveExports().catch(this.report);
  }

  private async saveExports(): Promise<void> {
    const query = [`${BIN_FOLDER}/rc-environ`, '--user', '--null', '--no-escape', '--runlevel', 'boot'];
    const variables = await this.outputOf(commandOf(query), QUERY_MS);
    // OpenRC's `user` script may give the user's folder to the user, so nothing is opened in it.
    const folder = `${this.workspace.root.run}/user`;
    const draft = `${folder}/.new.${process.pid}`;
    makeFolder(`${folder}/${this.user.name}`);
    writeFile(draft, variables, 0o600);
    renameSync(draft, this.exportsFile);
  }

  /**
   * The user may have entered a runlevel by hand, or this process may be a respawn, and then nothing is stopped. Otherwise
   * the stops end what has outlived a removed runtime folder.
   */
  private async enter(runlevel: string): Promise<void> {
    if (this.isEnding) return;
    const options = this.profile.isUp ? ['--user', '--no-stop'] : ['--user'];
    const child = this.spawn(commandOf([`${BIN_FOLDER}/openrc`, ...options, '--', runlevel]));
    this.changer = identifyChild(child.pid);
    await child.exited();
    this.changer = undefined;
  }

  /** A file takes the output, since a profile's background job may keep a pipe open for ever. */
  private async outputOf(command: Command, limitMs: number): Promise<Buffer> {
    const fd = memoryFile('');
    try {
      const child = this.spawn(command, { kind: 'descriptor', fd });
      const id = identifyChild(child.pid);
      if ((await within(this.workspace.clock, limitMs, child.exited())) === TIMED_OUT) killTree(id);
      const bytes = Buffer.allocUnsafe(MOST_OUTPUT_BYTES);
      return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, 0));
    } finally {
      close(fd);
    }
  }

  private spawn(command: Command, output: Channel = { kind: 'inherit' }) {
    const { user, limits } = this;
    return spawnSimple({
      ...command,
      env: { ...this.profile.env, ...NODE_HINT },
      umask: this.profile.umask,
      credentials: credentialsOf(user, undefined),
      // The home may be missing, or closed to root as on NFS.
      directory: bestEffort(() => mayAccess(`${user.home}/`, constants.X_OK)) ? user.home : '/',
      limits,
      newSession: true,
      channels: { 0: { kind: 'null' }, 1: output },
    });
  }
}
