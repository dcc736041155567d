/**
 * Format 3. Only this file and migrate-v3-descriptors.ts know the shapes of formats 1 and 2.
 *
 * The records are converted in the database's transaction, and the mirror's daemon files as they are read. The files of
 * the private folder are converted by a plan, which store/upgrade.ts saves whole before it changes any of them.
 */
import type { Database } from 'better-sqlite3';
import type { ProcessId, StopSchedule } from '../../model/launch';
import {
  blankRecord,
  type Daemon,
  type ForegroundDaemon,
  type ServiceRecord,
  type SupervisedDaemon,
} from '../../model/state';
import type { StopDefinition } from '../../model/stop';
import type { Supervision } from '../../model/supervision';
import { readJson } from '../../system/files';
import { JsonFolder } from '../json-folder';
import { runFile } from '../supervision-files';

// Each lists the fields that have changed since format 2, as they were.
type OldDaemon = Omit<SupervisedDaemon, 'kind' | 'run' | 'selector'> &
  Partial<Pick<ForegroundDaemon, 'program' | 'selector'>> & {
    supervised?: boolean;
    image?: string;
    offspring?: ProcessId[];
    heirs?: 'any' | 'detached';
  };
type OldRecord = Omit<ServiceRecord, 'daemons'> & { daemons: OldDaemon[] };
type OldSupervision = Omit<Supervision, 'inherits' | 'stop'> & {
  stop: StopSchedule;
  stopGroup?: boolean;
  sparesGroup?: boolean;
  /** Format 1 has `origin` in its place. */
  inherits?: Supervision['inherits'];
  origin?: { namespaces: { net?: string } };
};

/** Changes to the private folder, by paths within it. Applying them twice does no harm. */
export interface FileChanges {
  /** A file's new contents, as JSON. */
  write: Record<string, unknown>;
  rename: Record<string, string>;
  remove: string[];
}

/** A service had one run at most, and its record did not hold the supervision's token. */
const ONLY_RUN = 'format-2';

function daemonToV3({ supervised, image, offspring, heirs, selector = {}, ...old }: OldDaemon): Daemon {
  const { launchedAt, ...described } = old;
  if (supervised) return { ...old, kind: 'supervised', run: ONLY_RUN, selector };
  if (launchedAt === 0) return { ...described, kind: 'foreign' };
  if (old.process && image === undefined)
    return { ...old, kind: 'foreground', selector, helperSessions: heirs === 'detached' ? [] : undefined };
  return { ...old, kind: 'forking', selector, image, left: offspring, isSole: heirs === 'any' };
}

function recordToV3(old: OldRecord): ServiceRecord {
  return { ...old, daemons: old.daemons.map((daemon) => daemonToV3(daemon)) };
}

/** Format 2 wrote its defaults out as schedules. The one of supervise-daemon had a SIGKILL that nobody had asked for. */
function stopToV3(schedule: StopSchedule, stopGroup?: boolean, sparesGroup?: boolean): StopDefinition {
  const signal = schedule.find((item) => 'signal' in item)?.signal ?? 15;
  const reach = stopGroup ? 'group' : sparesGroup ? 'main' : 'run';
  const scriptsDefault = [{ signal }, { waitMs: 5000 }, { signal: 9 }, { waitMs: 5000 }];
  const isScripts = sparesGroup === undefined;
  if (isScripts && JSON.stringify(schedule) === JSON.stringify(scriptsDefault))
    return { signal, reach, patienceMs: 60_000 };
  return schedule.some((item) => 'groupMs' in item) ? { signal, reach } : { signal, reach, schedule };
}

function supervisionToV3({ origin, stopGroup, sparesGroup, ...old }: OldSupervision): Supervision {
  const stop = stopToV3(old.stop, stopGroup, sparesGroup);
  // No supervisor matches a caller whose attributes were not recorded, so its daemon is never respawned without them.
  const unknownCaller = { launcher: '', inherited: '', files: '', network: origin?.namespaces.net };
  return { ...old, stop, token: ONLY_RUN, inherits: old.inherits ?? unknownCaller };
}

/** The daemon in a file of the mirror that an earlier format wrote. */
export function oldMirroredDaemon(text: string): Daemon | undefined {
  const json = /^unitrc=(.*)$/m.exec(text)?.[1];
  return json === undefined ? undefined : daemonToV3(JSON.parse(json) as OldDaemon);
}

/** The facts that format 2 looked up in the history. */
function factsFromHistory(database: Database, { name, state }: ServiceRecord): Partial<ServiceRecord> {
  const sql = `SELECT time, kind, cause, request, runlevel FROM history LEFT JOIN requests ON requests.id = request
    WHERE service = ? ORDER BY history.id`;
  type Row = { time: number; kind: string; cause: string; request: number | null; runlevel: string | null };
  const events = database.prepare(sql).all(name) as Row[];
  const facts: Partial<ServiceRecord> = {};
  const last = events.at(-1);
  for (const action of ['start', 'stop'] as const)
    if (last?.kind === `${action} failed`) {
      const laterChange = database.prepare('SELECT 1 FROM requests WHERE runlevel NOT NULL AND began > ?');
      facts.failedAction = { action, message: last.cause, isDismissed: laterChange.get(last.time) !== undefined };
    }
  if (state === 'stopped') return facts;
  // The start half of a restart does not say who brought the service up.
  const restarts = new Set(events.flatMap(({ kind, request }) => (kind === 'stopping' && request ? [request] : [])));
  const origin = events.findLast(({ kind, request }) => kind === 'starting' && !restarts.has(request ?? 0));
  if (origin?.runlevel) facts.fromRunlevel = true;
  const sinceStart = events.slice(events.findLastIndex(({ kind }) => kind === 'started') + 1);
  const exits = sinceStart.filter(({ kind }) => kind === 'exited').length;
  if (exits > 0) facts.exitsNoted = exits;
  return facts;
}

function addFactsFromHistory(database: Database): void {
  database.exec('CREATE INDEX history_by_service ON history (service)');
  const sql = 'SELECT DISTINCT service, record FROM history LEFT JOIN services ON name = service';
  const save = database.prepare('INSERT OR REPLACE INTO services VALUES (?, ?, ?)');
  for (const { service, record } of database.prepare(sql).all() as { service: string; record: string | null }[]) {
    const known = record === null ? blankRecord(service) : (JSON.parse(record) as ServiceRecord);
    const facts = factsFromHistory(database, known);
    if (Object.keys(facts).length > 0) save.run(service, known.state, JSON.stringify({ ...known, ...facts }));
  }
  database.exec('DROP INDEX history_by_service');
}

export function migrateRecordsToV3(database: Database): void {
  const rows = database.prepare('SELECT name, record FROM services').all() as { name: string; record: string }[];
  const update = database.prepare('UPDATE services SET record = ? WHERE name = ?');
  for (const { name, record } of rows) update.run(JSON.stringify(recordToV3(JSON.parse(record) as OldRecord)), name);
  addFactsFromHistory(database);
  // A session that is dead makes the next one publish the whole mirror again.
  if (rows.length > 0) database.exec('INSERT OR REPLACE INTO sessions VALUES (0, 0)');
}

/** A check's PATH and shell runtime name the installed release that started it, whose helpers are refused now. */
function inCurrentRelease<Contents>(contents: Contents): Contents {
  return JSON.parse(JSON.stringify(contents).replace(/\/rc\/releases\/unitrc-[\w.+-]+/g, '/rc/current')) as Contents;
}

export function planFilesToV3(secret: string): FileChanges {
  const changes: FileChanges = { write: {}, rename: {}, remove: [] };
  for (const [service, old] of new JsonFolder<OldSupervision>(`${secret}/supervised`).entries()) {
    const run = { service, token: ONLY_RUN };
    changes.write[runFile(run, 'json')] = supervisionToV3(inCurrentRelease(old));
    changes.remove.push(`supervised/${service}.json`);
    for (const extension of ['pid', 'stdout', 'stderr'] as const)
      changes.rename[`supervised/${service}.${extension}`] = runFile(run, extension);
    // Their shape is the same, but for what migrate-v3-descriptors.ts takes out.
    changes.rename[`notes/${service}.json`] = runFile(run, 'notes');
  }
  const init = readJson(`${secret}/init.json`) as { boot: string; notes: unknown } | undefined;
  if (init) changes.write['init.json'] = { boot: init.boot, checkpoint: init.notes };
  return changes;
}

/** Format 4 changes the shape of no file. */
export function planFilesFromV3(secret: string): FileChanges {
  const changes: FileChanges = { write: {}, rename: {}, remove: [] };
  for (const [, supervision] of new JsonFolder<Supervision>(`${secret}/supervised`).entries())
    changes.write[runFile(supervision, 'json')] = inCurrentRelease(supervision);
  return changes;
}
