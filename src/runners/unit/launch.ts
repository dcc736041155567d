/** Turns a unitscript's commands and scripts into launches. */
import { chownSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { SYSTEM_PATH } from '../../catalog/script-host';
import { quote } from '../../formats/scalars';
import { expandCommand, type Command } from '../../model/command';
import { UserError, missingFile } from '../../model/errors';
import { SCRIPT_SLOT, amended, type Channel, type Environment, type Launch, type Writing } from '../../model/launch';
import { isOfProcfile } from '../../model/service';
import type { Hook } from '../../model/unit';
import { SHELL_NAME } from '../../process/membership';
import { withVisible } from '../../sandbox/own-paths';
import { SHELL_VARIABLE } from '../../store/records/exports';
import { exists, explained, isExecutableFile, makeFolder, replaceFile } from '../../system/files';
import { unlessPlanted } from '../../roots/project-trust';
import { inPlaceOfShell } from '../../formats/last-command';
import { findProgram } from '../../system/steps';
import { ownUid, type User } from '../../system/users';
import { unitAttributes, userOf, type UnitAttributes } from './attributes';
import { KeyError, pathIn, underKey, type UnitContext } from './context';
import { makeLogFile, unitPidfile, type Owner } from './directories';
import { reportedEnvironment, unitEnvironment } from './environment';
import { profileLoader } from './profile';
import { isStandardStream } from '../../system/standard-streams';
import { sandboxOfStart, withOwnPidfile } from './sandbox';

const UNCONFINED = {
  sandbox: undefined,
  chroot: undefined,
  capabilities: undefined,
  secureBits: undefined,
  noNewPrivs: false,
};

type Base = Omit<Launch, 'program' | 'argv'>;

/** The words of a script's `#!` line, and whether they name a shell that takes its script after -c. */
export function interpreterOf(script: string): { words: string[]; isShell: boolean } | undefined {
  const [, interpreter, argument] = /^#!\s*(\S+)[ \t]*(.*?)\s*$/m.exec(script.split('\n', 1)[0] ?? '') ?? [];
  if (interpreter === undefined) return undefined;
  const name = basename(interpreter) === 'env' ? (argument ?? '') : basename(interpreter);
  return { words: [interpreter, ...(argument ? [argument] : [])], isShell: SHELL_NAME.test(name) && argument !== '-' };
}

/** The path, inside the chroot, of the program that a launch would run under this name. */
export function locateProgram(name: string, { env, chroot = '', directory = '/' }: Base): string {
  if (name.includes('/')) {
    const path = resolve(directory, name);
    // A link inside a chroot may lead elsewhere when we follow it from outside, so there the exec decides.
    if (chroot || isExecutableFile(path)) return name;
    const hint = name.startsWith('~') ? ' (a command knows no ~: write $HOME)' : '';
    throw exists(path)
      ? new UserError(`cannot run ${path}: not an executable file`)
      : missingFile(`cannot run ${path}: no such file${hint}`);
  }
  const path = env.PATH ?? SYSTEM_PATH;
  const found = findProgram(name, path, chroot, directory);
  if (found !== undefined) return resolve(directory, found);
  throw new UserError(`cannot run ${quote(name)}: not found in PATH (${path})`);
}

export class UnitLaunches {
  readonly pidfile: string;
  attributes: UnitAttributes;
  env: Environment = {};
  /** A program that is named by its path need not exist yet, as a respawn will look again. */
  mayLackProgram = false;
  private readonly user: User;
  private namesFromFiles: string[] = [];

  /** `expandFolders` and `loadEnvironment` must follow. They give the context a unit whose variables are replaced. */
  constructor(readonly context: UnitContext) {
    this.user = userOf(context);
    this.attributes = unitAttributes(context, this.user);
    this.pidfile = unitPidfile(context.workspace.root, context.service, context.unit);
  }

  static async prepare(context: UnitContext): Promise<UnitLaunches> {
    const { unit, workspace, service } = context;
    // One with variables is expanded anew.
    const sandbox = unit.templates?.sandbox ? undefined : sandboxOfStart(workspace.root, service.name);
    const launches = new UnitLaunches({ ...context, unit: sandbox ? { ...unit, sandbox } : unit });
    const { recorded } = context;
    try {
      if (recorded?.isPreferred) launches.env = recorded.env;
      else await launches.expandFolders().then(() => launches.loadEnvironment());
    } catch (error) {
      if (!recorded || !(error instanceof UserError)) throw error;
      context.warn(`${error.message}; its hooks get the variables of its start`);
      launches.env = recorded.env;
    }
    return launches;
  }

  get owner(): Owner {
    return { uid: this.user.uid, gid: this.attributes.credentials?.gid ?? this.user.gid };
  }

  async expandFolders(): Promise<void> {
    const { context } = this;
    if (!Object.keys(context.unit.templates ?? {}).some((key) => /directory|chroot/.test(key))) return;
    const { env } = await unitEnvironment(context, this.user, { ...this.attributes, directory: undefined });
    const { expandFolders } = await import('../../formats/unitscript/expansion');
    context.unit = expandFolders(context.unit, context.service.path, env);
    this.attributes = unitAttributes({ ...context, notice: undefined }, this.user);
  }

  async loadEnvironment(): Promise<void> {
    const { context } = this;
    const { env, fromFiles } = await unitEnvironment(context, this.user, this.attributes);
    if (context.unit.templates) {
      const { expandOtherKeys } = await import('../../formats/unitscript/expansion');
      context.unit = expandOtherKeys(context.unit, context.service.path, { ...env, PIDFILE: this.pidfile });
      this.attributes.sandbox = unitAttributes({ ...context, notice: undefined }, this.user).sandbox;
    }
    const { startCheck, notifyFd, env: own } = context.unit;
    const notification = startCheck === 'notification' && { NOTIFICATION_FD: String(notifyFd) };
    this.env = { ...env, ...own, PIDFILE: this.pidfile, ...notification };
    this.namesFromFiles = fromFiles;
  }

  main(): Launch {
    const { program, argv0, asRoot, managePidfile, startCheck, pidfile } = this.context.unit;
    const key = typeof program === 'string' ? 'program' : 'command';
    const launch = underKey(key, () => this.ofHook({ program, argv0, asRoot }, 'program'));
    if (!launch.sandbox || launch.chroot || managePidfile || startCheck === 'done') return launch;
    return { ...launch, sandbox: withOwnPidfile(launch.sandbox, this.pidfile, pidfile === undefined, this.owner) };
  }

  /** `output log` and `error log`, by descriptor. */
  logFiles(): Record<number, Channel & { kind: 'file' }> {
    const { unit, service, workspace } = this.context;
    const files: Record<number, Channel & { kind: 'file' }> = {};
    const add = (fd: number, given: string, asRoot?: Writing): void => {
      const path = pathIn(service, given);
      if (asRoot && !isStandardStream(path)) files[fd] = { kind: 'file', path, asRoot };
      else if (this.attributes.chroot) files[fd] = { kind: 'file', path: resolve('/', given) };
      else files[fd] = { kind: 'file', path: unlessPlanted(workspace.root, path, this.user.uid) };
    };
    if (unit.outputLog !== undefined) add(1, unit.outputLog, unit.outputAsRoot);
    if (unit.errorLog !== undefined) add(2, unit.errorLog, unit.errorAsRoot);
    return files;
  }

  makeLogFiles(): void {
    const { owner } = this;
    // Inside a chroot, the links on the way are not ours to follow.
    for (const { path, asRoot } of this.attributes.chroot ? [] : Object.values(this.logFiles()))
      makeLogFile(path, asRoot ? { ...owner, uid: ownUid() } : owner);
  }

  /** `role` tells the service's programs apart. */
  ofHook(hook: Hook, role: string, extra?: Environment): Launch {
    const base = this.baseOf(hook, extra);
    const { program, argv0 } = hook;
    return typeof program === 'string'
      ? this.ofScript(program, role, base)
      : ofCommand(program, argv0, base, this.mayLackProgram);
  }

  baseOf({ asRoot, unconfined }: Omit<Hook, 'program'>, extra?: Environment): Base {
    const { attributes } = this;
    return amended(attributes, {
      env: extra ? { ...this.env, ...extra } : this.env,
      ...(asRoot && { credentials: undefined }),
      ...(unconfined && { ...UNCONFINED, directory: attributes.chroot ? '/' : attributes.directory }),
    });
  }

  /** Some shells drop the variables whose names they cannot spell, such as `node.role`. */
  async checkOddNames(): Promise<void> {
    const { program, env: own, envDefaults } = this.context.unit;
    if (typeof program !== 'string') return;
    const declared = Object.keys({ ...own, ...envDefaults });
    const odd = [...declared, ...this.namesFromFiles].filter((name) => !SHELL_VARIABLE.test(name));
    const { words = ['/bin/sh'], isShell = true } = interpreterOf(program) ?? {};
    if (odd.length === 0 || !isShell) return;
    const argv = [...words, '-c', 'exec /bin/cat /proc/self/environ >&7'];
    const passed = await reportedEnvironment(this.context, { program: words[0] ?? '', argv, env: this.env });
    const lost = [...new Set(odd)].filter((name) => passed && !Object.hasOwn(passed, name));
    const fix = isOfProcfile(this.context.service)
      ? 'use a name of letters, digits and _ that begins with no digit'
      : 'use command, or begin program with #!/bin/bash';
    const message = `${words.join(' ')} does not pass on ${lost.join(', ')}: ${fix}`;
    if (lost.some((name) => declared.includes(name))) throw new KeyError('env', message);
    // A file may be shared with other programs, and hold names that this one has no use for.
    if (lost.length > 0) this.context.warn(message);
  }

  private ofScript(script: string, role: string, base: Base): Launch {
    const { debug, service } = this.context;
    const interpreter = interpreterOf(script);
    const { words = ['sh'], isShell = true } = interpreter ?? {};
    const program = interpreter?.words[0] ?? '/bin/sh';
    if (!isShell) {
      const path = this.saveScript(script, role, base);
      return { ...base, program, argv: [...words, path], sandbox: base.sandbox && withVisible(base.sandbox, [path]) };
    }
    // A project file's services have their caller's environment, which a profile would override.
    const profile = interpreter || service.entry ? '' : profileLoader(this.context, base, this.namesFromFiles);
    const code = `${profile}${debug ? 'set -x; ' : ''}${inPlaceOfShell(script)}`;
    return amended(base, { program, argv: [...words, '-c', SCRIPT_SLOT, service.name], script: code });
  }

  /** Other interpreters want a file. Only the user that runs it may read or change it. */
  private saveScript(script: string, role: string, { chroot, credentials }: Base): string {
    if (chroot) throw new UserError(`with chroot, ${role} must be a command or a shell script`);
    const folder = `${this.context.workspace.root.run}/programs`;
    const path = `${folder}/${this.context.service.name}.${role}`;
    explained(path, () => {
      makeFolder(folder, 0o711);
      replaceFile(path, script, 0o400);
      if (credentials && this.user.uid !== ownUid()) chownSync(path, this.user.uid, this.user.gid);
    });
    return path;
  }
}

function ofCommand(command: Command, argv0: string | undefined, base: Base, mayBeMissing: boolean): Launch {
  const [name = '', ...operands] = expandCommand(command, base.env);
  const program = mayBeMissing && name.includes('/') ? name : locateProgram(name, base);
  const sandbox = base.sandbox && withVisible(base.sandbox, [resolve(base.directory ?? '/', program)]);
  return amended(base, { sandbox, program, argv: [argv0 ?? name, ...operands] });
}
