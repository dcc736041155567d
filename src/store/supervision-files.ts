/**
 * The supervisor's files. What it is to supervise is a file a run, not a row: that keeps a thousand
 * environments out of its memory, and survives the loss of the database.
 */
import { chmodSync, constants } from 'node:fs';
import { dirname } from 'node:path';
import type { RunId, Supervision } from '../model/supervision';
import { exists, explained, listFolder, makeFolder, removeFile } from '../system/files';
import { checked, native } from '../system/native';
import { whereIs } from '../roots/project-state';
import type { Root } from '../roots/root';
import { readClaim } from '../roots/state-folders';
import { JsonFolder } from './json-folder';

export interface PipeName {
  service: string;
  stream: 'stdout' | 'stderr';
  /** Text is the name that its lines bear there, in place of the service's. */
  syslog: boolean | string;
  /** It belongs to a supervised daemon, and outlasts each of its processes. */
  lasting: boolean;
  /** Of the supervised run that writes to it. The pipes of earlier releases bear none. */
  token?: string;
}

/** What a run's files are named after. A token has no dot. */
const runKey = ({ service, token }: RunId): string => `${token}.${service}`;

/** Relative to the private folder. */
export function runFile(
  run: RunId,
  extension: 'json' | 'pid' | 'hook' | 'notes' | 'screen' | PipeName['stream'],
): string {
  return `supervised/${runKey(run)}.${extension}`;
}

/** A daemon of a project whose folder has been moved is respawned, and checked, from the new place. */
function followingMove({ run, project }: Root, supervision: Supervision): Supervision {
  const from = supervision.launch.env.RC_ROOT;
  if (!project?.isElsewhere || from === undefined || exists(from)) return supervision;
  const claim = readClaim(run);
  const to = claim && whereIs(run, claim);
  if (to === undefined) return supervision;
  const oldPlace = new RegExp(`(?<![\\w./-])${from.replace(/[^\w/]/g, '\\$&')}(?![\\w.-])`, 'g');
  const moved = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? value.replace(oldPlace, () => to) : value;
  return JSON.parse(JSON.stringify(supervision), moved) as Supervision;
}

export class SupervisionFiles {
  readonly socket: string;
  /** Held by the supervisor and its keeper for as long as either lives. */
  readonly lock: string;
  private readonly specs: JsonFolder<Supervision>;
  private readonly pipes: string;
  private pipesMade = 0;

  constructor(private readonly root: Root) {
    const { secret } = root;
    this.socket = `${secret}/supervisor.socket`;
    this.lock = `${secret}/supervisor.lock`;
    this.specs = new JsonFolder(`${secret}/supervised`);
    this.pipes = `${secret}/pipes`;
  }

  save(supervision: Supervision): void {
    this.specs.save(runKey(supervision), supervision);
  }

  has(run: RunId): boolean {
    return exists(this.pathOf(run, 'json'));
  }

  load(run: RunId): Supervision | undefined {
    const supervision = this.specs.load(runKey(run));
    return supervision && followingMove(this.root, supervision);
  }

  /** Where a daemon that has no pidfile of its own leaves its pid, so that a supervisor killed at its launch finds it. */
  pidfileOf(run: RunId): string {
    return this.pathOf(run, 'pid');
  }

  /** The same for its health check or hook, while one runs. */
  hookPidfileOf(run: RunId): string {
    return this.pathOf(run, 'hook');
  }

  /** What its terminal has shown lately. */
  screenOf(run: RunId): string {
    return this.pathOf(run, 'screen');
  }

  /** The named pipe between a daemon and its logger. */
  loggerPipeOf(run: RunId, stream: PipeName['stream']): string {
    return this.pathOf(run, stream);
  }

  remove(run: RunId): void {
    for (const extension of ['json', 'pid', 'hook', 'notes', 'screen'] as const)
      removeFile(this.pathOf(run, extension));
  }

  runs(): RunId[] {
    return this.specs.keys().flatMap((key) => {
      const [, token, service] = /^([^.]+)\.(.+)$/s.exec(key) ?? [];
      return token && service ? [{ service, token }] : [];
    });
  }

  /** A named pipe, since a new supervisor must be able to open it again. Its name says all that there is to know. */
  makePipe({ service, stream, syslog, lasting, token }: PipeName, prefix = ''): string {
    const id = `${token === undefined ? '' : `${token}_`}${process.pid}-${++this.pipesMade}`;
    const tag = typeof syslog === 'string' ? Buffer.from(syslog).toString('hex') : '';
    const path = `${this.pipes}/${prefix}${id}.${lasting ? 'lasting' : 'once'}.${syslog ? `syslog${tag}` : 'log'}.${stream}.${service}`;
    return makeSharedFifo(path);
  }

  /**
   * Open as a daemon is to have it, for a command to hand over. It gets its name once it is open, or a supervisor could
   * find it ended and remove it.
   */
  makeHeldPipe(name: PipeName): { path: string; fd: number } {
    const draft = this.makePipe(name, '.');
    const path = draft.replace(`${this.pipes}/.`, () => `${this.pipes}/`);
    const fd = checked(native.openAt(-1, draft, constants.O_RDWR | constants.O_APPEND, 0), path);
    native.rename(draft, path);
    return { path, fd };
  }

  hasPipes(): boolean {
    return listFolder(this.pipes).some((name) => !name.startsWith('.'));
  }

  pipePaths(): string[] {
    return listFolder(this.pipes).map((name) => `${this.pipes}/${name}`);
  }

  describePipe(path: string): PipeName | undefined {
    const [, token, life, sink = '', stream, service] =
      /^(?:([^._]+)_)?[\d-]+\.(\w+)\.(\w+)\.(stdout|stderr)\.([^/]+)$/.exec(path.slice(this.pipes.length + 1)) ?? [];
    if (service === undefined) return undefined;
    return {
      service,
      stream: stream as PipeName['stream'],
      syslog: Buffer.from(sink.slice('syslog'.length), 'hex').toString() || sink === 'syslog',
      lasting: life === 'lasting',
      token,
    };
  }

  private pathOf(run: RunId, extension: Parameters<typeof runFile>[1]): string {
    return `${this.root.secret}/${runFile(run, extension)}`;
  }
}

/** Replaces whatever has its name. A daemon of any user may open it anew as /dev/stdout; its folder keeps others out. */
export function makeSharedFifo(path: string): string {
  if (native.makeFifo(path, 0o600) < 0) {
    makeFolder(dirname(path), 0o700);
    removeFile(path);
    checked(native.makeFifo(path, 0o600), `cannot make ${path}`);
  }
  explained(`cannot make ${path}`, () => chmodSync(path, 0o666));
  return path;
}

/** Held for writing too, a pipe never reads as ended. */
export function openPipe(path: string, lasting: boolean): number {
  const access = lasting ? constants.O_RDWR : constants.O_RDONLY;
  return checked(native.openAt(-1, path, access | constants.O_NONBLOCK, 0), path);
}
