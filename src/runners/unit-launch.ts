/** Turns a unitscript into launches: who it runs as, where, with which environment, and by which interpreter. */
import { accessSync, chownSync, constants, lchownSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { SYSTEM_PATH, allowedByConfig, sourceOf, sourceWord } from '../catalog/script-host';
import { daemonPath } from '../catalog/script-launch';
import { parseEnvFile } from '../formats/assignments';
import { parseCapabilities } from '../formats/capabilities';
import { decodeText } from '../formats/text';
import { parseUlimit } from '../formats/ulimit';
import { UserError } from '../model/errors';
import type { Environment, Launch } from '../model/launch';
import { describeProblem, type Service } from '../model/service';
import type { Unit } from '../model/unit';
import { exportsFor } from '../store/exports';
import { decodeFields } from '../system/bytes';
import { Reader, close, makePipe } from '../system/descriptors';
import { parseEnvironment, withoutInternals } from '../system/environment';
import { explained, isDirectory, makeFolder, readBounded, replaceFile, tolerant } from '../system/files';
import { HOME } from '../system/home';
import { limitsOf } from '../system/limits';
import type { Root } from '../system/root';
import { credentialsOf, findUser, ownUid, ownUser, requireUser, type User } from '../system/users';
import type { ActionRun } from './action-run';

const SHELLS = /^(sh|ash|dash|bash|ksh|mksh|zsh)$/;
/** What a shell sets by itself. */
const SHELL_NOISE = ['PWD', 'OLDPWD', 'SHLVL', '_'];

/** Relative paths start from the folder above init.d, or from the file's own. */
function pathIn({ path }: Pick<Service, 'path'>, given: string): string {
  const folder = dirname(path);
  return resolve(basename(folder) === 'init.d' ? dirname(folder) : folder, given);
}

export function unitPidfile(root: Root, service: Pick<Service, 'name' | 'path'>, unit: Unit): string {
  if (unit.pidfile !== undefined) return pathIn(service, unit.pidfile);
  const folder = root.kind === 'system' ? '/var/run/unitscript' : `${root.run}/pids`;
  // A program of another user that writes its own pidfile needs a folder that it may write to.
  const writesItsOwn = !unit.managePidfile && unit.user !== undefined && findUser(unit.user)?.uid !== ownUid();
  return writesItsOwn ? `${folder}/${service.name}/${service.name}.pid` : `${folder}/${service.name}.pid`;
}

function userOf({ user }: Unit, caller: Environment): User {
  if (user !== undefined) return requireUser(user);
  // A container may run under an id that has no entry.
  return (
    ownUser() ?? {
      name: String(ownUid()),
      uid: ownUid(),
      gid: process.getegid?.() ?? 0,
      home: caller.HOME ?? '/',
      shell: '/bin/sh',
    }
  );
}

export class UnitLaunches {
  readonly pidfile: string;
  private readonly user: User;
  private readonly base: Launch;

  private constructor(
    private readonly run: ActionRun,
    private readonly unit: Unit,
  ) {
    const { service, context } = run;
    const { root, caller } = context.workspace;
    this.user = userOf(unit, caller);
    this.pidfile = unitPidfile(root, service, unit);
    const chroot = unit.chroot === undefined ? undefined : pathIn(service, unit.chroot);
    const home = isDirectory((chroot ?? '') + this.user.home) ? this.user.home : '/';
    const given = unit.workingDirectory;
    const { rc_ulimit } = service.settings;
    const configured = rc_ulimit ? parseUlimit(rc_ulimit, [...context.shells.limits, ...limitsOf(0)]) : [];
    const limits = new Map(
      [...context.shells.limits, ...configured, ...unit.limits].map((limit) => [limit.name, limit]),
    );
    this.base = {
      program: '',
      argv: [],
      env: {},
      credentials:
        unit.user === undefined && unit.group === undefined ? undefined : credentialsOf(this.user, unit.group),
      chroot,
      directory: given === undefined ? home : chroot ? resolve('/', given) : pathIn(service, given),
      umask: unit.umask,
      nice: unit.nice,
      limits: [...limits.values()],
      capabilities: unit.capabilities === undefined ? undefined : parseCapabilities(unit.capabilities),
      noNewPrivs: unit.noNewPrivs,
    };
    if (given === undefined && root.kind !== 'system' && !tolerant(() => (accessSync(home, constants.X_OK), true)))
      this.base.directory = '/';
  }

  static async prepare(run: ActionRun, unit: Unit): Promise<UnitLaunches> {
    try {
      const launches = new UnitLaunches(run, unit);
      launches.base.env = await launches.gatherEnvironment();
      return launches;
    } catch (error) {
      throw error instanceof UserError ? new UserError(`${run.service.path}: ${error.message}`) : error;
    }
  }

  get env(): Environment {
    return this.base.env;
  }

  /** The folder of a default pidfile is ours to make. */
  makePidfileFolder(): void {
    if (this.unit.pidfile !== undefined) return;
    const folder = dirname(this.pidfile);
    explained(folder, () => {
      makeFolder(folder);
      if (basename(folder) === this.run.service.name && !this.unit.managePidfile && this.user.uid !== ownUid())
        lchownSync(folder, this.user.uid, this.user.gid);
    });
  }

  /** `role` tells the service's programs apart. */
  of(text: string, role: string): Launch {
    const { name } = this.run.service;
    const [, interpreter, argument] = /^#!\s*(\S+)[ \t]*(.*?)\s*$/m.exec(text.split('\n', 1)[0] ?? '') ?? [];
    const code = this.run.env.RC_DEBUG ? `set -x; ${text}` : text;
    if (interpreter === undefined) return this.inLoginShell(code);
    const words = [interpreter, ...(argument ? [argument] : [])];
    const isShell =
      SHELLS.test(basename(interpreter) === 'env' ? (argument ?? '') : basename(interpreter)) && argument !== '-';
    return {
      ...this.base,
      program: interpreter,
      argv: [...words, ...(isShell ? ['-c', code, name] : [this.saveProgram(text, role)])],
    };
  }

  /** Most /etc/profile files replace PATH. One that the service sets, or that a developer's tools are on, must hold. */
  private inLoginShell(code: string): Launch {
    const { base, run } = this;
    const { PATH = SYSTEM_PATH } = base.env;
    const launch = (text: string, env = base.env): Launch => ({
      ...base,
      env,
      program: '/bin/sh',
      argv: ['sh', '-l', '-c', text, run.service.name],
    });
    if (PATH === SYSTEM_PATH) return launch(code);
    const path = PATH === this.usualPath ? '$UNITRC_PATH:$PATH' : '$UNITRC_PATH';
    return launch(`PATH=${path}; unset UNITRC_PATH; ${code}`, { ...base.env, UNITRC_PATH: PATH });
  }

  private get usualPath(): string {
    const { workspace, shells } = this.run.context;
    return workspace.root.kind === 'system' ? SYSTEM_PATH : daemonPath(workspace, shells.withShared(this.run.env).PATH);
  }

  /** Other interpreters want a file. Only the service's user may read it. */
  private saveProgram(text: string, role: string): string {
    if (this.base.chroot) throw new UserError(`${this.run.service.path}: with chroot, ${role} must be a shell script`);
    const folder = `${this.run.context.workspace.root.run}/programs`;
    const path = `${folder}/${this.run.service.name}.${role}`;
    explained(path, () => {
      makeFolder(folder, 0o711);
      replaceFile(path, text, 0o400);
      if (this.user.uid !== ownUid()) chownSync(path, this.user.uid, this.user.gid);
    });
    return path;
  }

  private async gatherEnvironment(): Promise<Environment> {
    const { run, unit, user } = this;
    const { workspace, records, tree, plugins } = run.context;
    const { root, config, caller, files } = workspace;
    let env: Environment = {
      PATH: this.usualPath,
      ...allowedByConfig(config, caller),
      ...root.selector,
      ...exportsFor(records.store, tree, run.service.name),
      ...plugins.env,
    };
    Object.assign(env, { HOME: user.home, SHELL: user.shell, RC_SVCNAME: run.service.name });

    const settings = files.confFiles(run.service, run.context.runlevel());
    if (settings.length > 0) env = await this.source(settings, { program: '', argv: [], env, directory: '/' });
    for (const name of Object.keys(env)) if (name.startsWith('rc_')) delete env[name];
    for (const file of unit.envFiles.map((each) => pathIn(run.service, each))) {
      const { values, problems } = parseEnvFile(decodeText(readBounded(file)), file);
      if (problems.length > 0) throw new UserError(problems.map(describeProblem).join('\n'));
      Object.assign(env, values);
    }
    const scripts = unit.envScripts.map((each) => pathIn(run.service, each));
    if (scripts.length > 0)
      env = await this.source(scripts, {
        program: '',
        argv: [],
        env,
        credentials: this.base.credentials,
        directory: this.base.chroot ? '/' : this.base.directory,
      });
    const notification = unit.startCheck === 'notification' && { NOTIFICATION_FD: String(unit.notifyFd) };
    return { ...env, ...unit.env, PIDFILE: this.pidfile, ...notification };
  }

  /** The environment after a shell has loaded the files (shell/environment.sh). */
  private async source(paths: string[], launch: Launch): Promise<Environment> {
    const env = { ...launch.env };
    const words = paths.map((path) => sourceWord(sourceOf(path), env));
    const chunks: Buffer[] = [];
    const [readingEnd, writingEnd] = makePipe();
    const reader = new Reader(readingEnd, (bytes) => chunks.push(Buffer.from(bytes)));
    // As text, since the service's user may not be able to read our installation.
    const argv = ['sh', '-c', readBounded(`${HOME}/sh/environment.sh`).toString(), 'sh', ...words];
    try {
      const { status } = await this.run.run({
        ...launch,
        program: '/bin/sh',
        argv,
        env,
        channels: { 7: { kind: 'descriptor', fd: writingEnd } },
      });
      reader.drain();
      if (status !== 0 || chunks.length === 0) throw new UserError(`cannot load ${paths.join(', ')}`);
    } finally {
      reader.close();
      close(writingEnd);
    }
    const loaded = withoutInternals(parseEnvironment(decodeFields(Buffer.concat(chunks))));
    for (const name of SHELL_NOISE) delete loaded[name];
    return { ...launch.env, ...loaded };
  }
}
