/** Finds what would fail a unitscript's start on this machine, by rehearsing all of it but its programs. */
import { dirname, resolve } from 'node:path';
import { linesOfKeys } from '../../catalog/key-lines';
import type { Key } from '../../formats/unitscript/keys';
import type { Activation } from '../../model/activation';
import { expandCommand } from '../../model/command';
import { UserError, missingFile } from '../../model/errors';
import type { Launch } from '../../model/launch';
import { FileProblems } from '../../model/service';
import type { Hook } from '../../model/unit';
import { requireUsableZone } from '../../process/job-zone';
import { exists, isDirectory } from '../../system/files';
import { ExecError } from '../../system/steps';
import { ownUid, requireGid, requireUid, requireUser, splitOwner } from '../../system/users';
import { Inconclusive, probe, requireInterpreterOf, syntaxErrorIn, type Obstacle } from './probing';
import { KeyError, asKeyError, pathIn, type UnitContext } from '../unit/context';
import { passingDirectories, pathOfDirectory } from '../unit/directories';
import { hooksOf } from '../unit/hooks';
import { UnitLaunches, interpreterOf, locateProgram } from '../unit/launch';

const ACCOUNT_KEYS: Key[] = ['user', 'group', 'groups', 'listen'];

/** The program that a script of one line runs, or that the last line of a longer one is replaced by. */
function programOfScript(script: string): string | undefined {
  const lines = script.split('\n').filter((line) => !/^\s*(#|$)/.test(line));
  const pattern = lines.length === 1 ? /^\s*(?:exec +)?([\w./][\w./+-]*)( [^;&|()]*)?$/ : /^exec +(\/[\w./+-]+)( |$)/;
  return pattern.exec(lines.at(-1) ?? '')?.[1];
}

/** The start makes a log's folder, unless a file is in the way. */
function requirePlaceForLog(key: Key, path: string): void {
  if (isDirectory(path)) throw new KeyError(key, `${path} is a folder: name a file`, 'EISDIR');
  let folder = dirname(path);
  while (!exists(folder)) folder = dirname(folder);
  if (!isDirectory(folder)) throw new KeyError(key, `not a folder: ${folder}`, 'ENOTDIR');
}

class Rehearsal {
  readonly errors: UserError[] = [];
  /** With its variables replaced. */
  activation?: Activation;
  private readonly mayLaunch: boolean;

  constructor(private readonly context: UnitContext) {
    // Any user may lint the system's services, but only root can try them out.
    this.mayLaunch = ownUid() === 0 || context.workspace.root.kind !== 'system';
  }

  async run(): Promise<void> {
    const { user, group, groups = [], sandbox } = this.context.unit;
    await this.step('user', () => user === undefined || sandbox?.dynamicUser || requireUser(user));
    await this.step('group', () => group === undefined || sandbox?.dynamicUser || requireGid(group));
    await this.step('groups', () => groups.map(requireGid));
    for (const listener of this.context.unit.activation?.listen ?? []) {
      const owner = splitOwner(listener.owner ?? '');
      await this.step('listen', () => [owner.user && requireUid(owner.user), owner.group && requireGid(owner.group)]);
    }
    if (this.errors.length === 0) await this.step('command', () => this.rehearse(new UnitLaunches(this.context)));
  }

  private async step(key: Key, check: () => unknown): Promise<boolean> {
    try {
      await check();
      return true;
    } catch (error) {
      if (error instanceof Inconclusive) return false;
      const blamed = asKeyError(key, error);
      if (!(blamed instanceof UserError)) throw error;
      const isHiddenFromUs = !this.mayLaunch && blamed instanceof KeyError && blamed.code !== 'ENOENT';
      if (!isHiddenFromUs || ACCOUNT_KEYS.includes(key)) this.errors.push(blamed);
      return false;
    }
  }

  /** Whether the start may yet make this folder. */
  private isPending(folder: string): boolean {
    const { workspace, unit } = this.context;
    const made = (unit.directories ?? []).map((each) => `${pathOfDirectory(workspace.root, each)}/`);
    const path = `${folder.replace(/^\/var\/run\//, '/run/')}/`;
    return unit.startPre !== undefined || made.some((each) => path.startsWith(each) || each.startsWith(path));
  }

  private requireFolder(key: Key, folder: string): void {
    if (!isDirectory(folder) && !this.isPending(folder)) throw new KeyError(key, `no such folder: ${folder}`, 'ENOENT');
  }

  private async rehearse(launches: UnitLaunches): Promise<void> {
    if (!(await this.step('env files', () => launches.expandFolders()))) return;
    const { unit } = this.context;
    const { attributes } = launches;
    const { chroot = '', directory = '/' } = attributes;
    this.requireFolder('chroot', chroot || '/');
    this.requireFolder('working directory', chroot + directory);
    if (unit.pidfile !== undefined && unit.managePidfile) this.requireFolder('pidfile', dirname(launches.pidfile));
    const isInPlace = isDirectory(chroot + directory);
    if (!isInPlace) attributes.directory = '/';

    if (!(await this.step('env files', () => launches.loadEnvironment()))) return;
    this.activation = launches.context.unit.activation;
    for (const [fd, { path, asRoot }] of Object.entries(launches.logFiles())) {
      const key = fd === '1' ? 'output log' : 'error log';
      if (chroot && !asRoot) this.requireFolder(key, chroot + dirname(path));
      else requirePlaceForLog(key, path);
    }
    const { logFile } = launches.context.unit;
    if (logFile !== undefined) requirePlaceForLog('log file', pathIn(this.context.service, logFile));
    await this.step('env', () => launches.checkOddNames());
    await this.step('schedule', () => requireUsableZone(unit.activation?.schedule, launches.env));
    if (!isInPlace) return;
    const hooks = (key: 'start pre' | 'start post') => hooksOf(unit, key).map((hook) => [key, hook] as const);
    const check = (key: 'ready' | 'healthcheck') => {
      const program = unit[key]?.program;
      return program === undefined ? [] : [[key, { program }] as const];
    };
    for (const [key, hook] of [
      ...hooks('start pre'),
      [typeof unit.program === 'string' ? 'program' : 'command', unit] as const,
      ...hooks('start post'),
      ...check('ready'),
      ...check('healthcheck'),
    ] satisfies (readonly [Key, Hook])[])
      if (!(hook as Hook).mayFail) await this.step(key, () => this.tryOut(launches, hook));
  }

  /** Runs a shell's `test`. A sandbox that suits its program may hide, bar or kill the shell, which tells nothing. */
  private async passes(launch: Launch): Promise<boolean> {
    const { status } = await this.context.run(launch).catch((error: unknown) => {
      throw launch.sandbox && error instanceof ExecError ? new Inconclusive() : error;
    });
    if (launch.sandbox && status !== 0 && status !== 1) throw new Inconclusive();
    return status === 0;
  }

  private async tryOut(launches: UnitLaunches, hook: Hook): Promise<void> {
    const { workspace, unit } = this.context;
    const { program } = hook;
    const base = launches.baseOf(hook);
    const interpreter =
      typeof program === 'string' ? (interpreterOf(program) ?? { words: ['/bin/sh'], isShell: true }) : undefined;
    const [name = ''] = typeof program === 'string' ? (interpreter?.words ?? []) : expandCommand(program, base.env);
    // A hook makes it anew at each start.
    if (passingDirectories(workspace.root, unit).some((folder) => name.startsWith(`${folder}/`))) return;
    const path = resolve(base.directory ?? '/', locateProgram(name, base));
    if (base.chroot) return;
    requireInterpreterOf(path);
    if (!this.mayLaunch) return;
    if (!(await this.passes({ ...base, program: '/bin/sh', argv: ['sh', '-c', 'test -x "$0"', path] })))
      throw new UserError(`its user may not run ${path}`);
    if (typeof program !== 'string' || !interpreter?.isShell) return;

    const mistake = await syntaxErrorIn(workspace.clock, interpreter.words, [], program);
    if (mistake) throw new UserError(`line ${mistake.line ?? 1} of the script: ${mistake.message}`);
    const named = programOfScript(program);
    if (named === undefined) return;
    const lacking = `cannot run ${named}: no such program`;
    // Only the script's own shell knows its PATH and its builtins.
    const test = named.includes('/') ? `test -f ${named} && test -x ${named}` : `command -v ${named}`;
    const lookUp = `${interpreterOf(program) ? `#!${interpreter.words.join(' ')}\n` : ''}${test}`;
    const { status } = await this.context.run(launches.ofHook({ ...hook, program: lookUp }, 'check'));
    if (status !== 0) throw named.includes('/') ? missingFile(lacking) : new UserError(lacking);
  }
}

/** `activations` gets the one that the start will have, since only a start or a rehearsal replaces its variables. */
export async function unitObstacles(
  given: Omit<UnitContext, 'run' | 'warn'>,
  activations?: Map<string, Activation>,
): Promise<Obstacle[]> {
  const { workspace, service } = given;
  const rehearsal = new Rehearsal({ ...given, run: (launch) => probe(workspace.clock, launch), warn: () => {} });
  await rehearsal.run();
  if (rehearsal.activation) activations?.set(service.name, rehearsal.activation);
  const found = rehearsal.errors.length > 0 && exists(service.path) ? linesOfKeys(workspace.files, service) : {};
  const lines: Partial<typeof found> = { ...found, user: found.user ?? found.uid, group: found.group ?? found.gid };
  return rehearsal.errors.flatMap((error): Obstacle[] => {
    if (error instanceof FileProblems) return error.problems;
    const { key, message, code } = error as KeyError;
    const isLack = key !== 'env' && key !== 'schedule' && !ACCOUNT_KEYS.includes(key);
    return [{ file: service.path, line: lines[key], message, isMissing: code === 'ENOENT', isLack }];
  });
}
