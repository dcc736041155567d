/** Reads service files of every format into `Service`s. A bad file becomes a service with a problem, never an error. */
import type { Config } from '../roots/config';
import type { Insserv } from '../formats/insserv';
import { hasCheckedRestart, parseLsbHeader } from '../formats/lsb';
import { applyOverrides, settingsOf, type Lookup } from '../formats/overrides';
import { readStopText } from '../formats/script-stop';
import { isYes } from '../model/yes-no';
import { isStaticShell, literalDepend } from '../formats/static-shell';
import { decodeText, needsDecoding } from '../formats/text';
import { UserError, codeOf, messageOf } from '../model/errors';
import { blankService, describeProblems, isOfProcfile, type Format, type Service } from '../model/service';
import { modeOfStamp, readBounded } from '../system/files';
import { Revisions } from './revision';
import { readScriptActivation, refuseActivation } from './script-activation';
import { takeSandbox } from './sandbox-variables';
import { sourceOf, type Source } from './script-host';
import { watchedStamp, type ServiceFile, type ServiceFiles } from './service-files';
import { ServiceVariables } from './service-variables';
import { scanWithShell, type ScanContext, type ScanJob, type ScanResult } from './shell-scan';
import { guessFromText, keepLastGood, keepLastNeeds, mentionsIn, type Guess, type LastRead } from './unread';

export interface ReadContext extends ScanContext {
  files: ServiceFiles;
  insserv: Insserv;
  /** Whose conf.d/NAME.RUNLEVEL files are read. */
  runlevel?: string;
  /** By name. A service that cannot be read now keeps what it said then. */
  lastReads?: Map<string, LastRead>;
  /** How long a script may take to load. */
  limitMs?: (name: string) => number;
}

export function formatOf(text: string): Format {
  const shebang = /^#!.*/.exec(text)?.[0] ?? '';
  if (/[/\s](openrc-run|runscript)(\s|$)/.test(shebang)) return 'openrc';
  if (/[/\s]unitscript(\s|$)/.test(shebang)) return 'unitscript';
  return shebang && /^###\s*BEGIN INIT INFO/im.test(text) ? 'lsb' : 'unknown';
}

/** Returns the bytes that decide how the service runs. */
async function readOwnFile(service: Service, file: ServiceFile, insserv: Insserv, format?: Format): Promise<Buffer> {
  const { name, path } = file;
  const bytes = readBounded(path);
  const text = decodeText(bytes);
  service.format = format ?? formatOf(text);
  service.needsDecoding = needsDecoding(bytes);
  if (service.format === 'unitscript') {
    const { parseUnitscript } = await import('../formats/unitscript');
    const { unit, description, declared, problems } = parseUnitscript(text, path, name);
    Object.assign(service, { unit, description, declared, problem: describeProblems(problems) });
  } else if (service.format === 'lsb') {
    Object.assign(service, parseLsbHeader(text, name, insserv), { ownStatus: true });
    if (hasCheckedRestart(text)) service.hasCheckedRestart = true;
  } else if (service.format === 'unknown') {
    service.problem = `${path}: not a service: it begins with neither #!/sbin/openrc-run nor #!/usr/bin/env unitscript, and has no LSB header`;
  }
  if (service.format === 'openrc' || service.format === 'lsb')
    service.stopText = readStopText(text, name, service.format === 'lsb');
  if (!format && (modeOfStamp(file.stamp) & 0o111) === 0)
    Object.assign(service, { notExecutable: true, problem: `${path}: not executable` });
  return bytes;
}

/** The same for an entry of a project file. An edit of another entry does not change them. */
function readEntry(service: Service, { files }: ReadContext): Buffer {
  service.format = 'unitscript';
  const definition = files.projectFileAt(service.path).definitionOf(service.name);
  if (!definition) throw new UserError(`${service.path}: ${service.name} is no longer there`);
  const { unit, description, declared, copyOf, entry, problems } = definition;
  const problem = describeProblems(problems);
  Object.assign(service, { unit, description, declared: { ...declared }, copyOf, entry, problem });
  // Records keep this hash across upgrades, so the form of an entry that nobody edited must not change.
  // `Revisions` notes apart whether it gives a umask.
  // A Procfile's stop timeout is ours and no part of the file, so the upgrade that brought it restarts nothing.
  const ours = { isUmaskGiven: undefined, ...(isOfProcfile(service) && { stopTimeoutMs: undefined }) };
  // An entry that has only moved to other lines is the same.
  const templates = JSON.stringify(unit?.templates, (key, value: unknown) => (key === 'line' ? undefined : value));
  return Buffer.from(JSON.stringify([unit && { ...unit, ...ours, templates }, declared, entry.portOffset]));
}

/** All that needs no shell. Returns the sources that a shell must load for the rest. */
async function readWithoutShell(
  service: Service,
  file: ServiceFile,
  context: ReadContext,
  revisions: Revisions,
  format?: Format,
): Promise<Source[]> {
  if (file.error) throw file.error;
  // Taken before the reading, so that an edit in between shows next time.
  service.fingerprint = context.files.fingerprint(file);
  const bytes = context.files.isProjectFile(file.path)
    ? readEntry(service, context)
    : await readOwnFile(service, file, context.insserv, format);
  const settings = context.files.confFiles(file, context.runlevel).map((path) => ({ path, bytes: readBounded(path) }));
  service.revision = revisions.of(service, [bytes, ...settings.map((each) => each.bytes)]);
  if (service.problem) return [];
  if (service.format === 'openrc') settings.push({ path: file.path, bytes });
  return settings.map((each) => sourceOf(each.path, each.bytes));
}

function isStatic(source: Source): boolean {
  source.isStatic ??= source.code !== undefined && isStaticShell(source.code);
  return source.isStatic;
}

/** Whether its text alone decides what a script declares. */
function isSelfContained({ sources }: ScanJob): boolean {
  return sources.every((source) => isStatic(source) && literalDepend(source.code ?? '', () => '')?.isWhole !== false);
}

/** Set when the scan found no stop function or hook, and the script has no code that could define one later. */
function plainStopOf({ name, sources }: ScanJob, { ownStop, variables }: ScanResult): Service['plainStop'] {
  const supervisor = variables.get('supervisor') ?? '';
  if (isYes(variables.get('command_progress'))) return undefined;
  if (ownStop || !['', 'start-stop-daemon', 'supervise-daemon'].includes(supervisor)) return undefined;
  return sources.every(isStatic) ? { title: variables.get('name') ?? name } : undefined;
}

/** Takes in what the shell reported. Where it did not get to the script's end, the text stands in and is returned. */
function takeScan(service: Service, job: ScanJob, scanned: ScanResult): Guess | undefined {
  const { problem, loadFailure, unread, complaint } = scanned;
  const guess = (problem ?? unread) ? guessFromText(job) : undefined;
  Object.assign(service, { problem, loadFailure, unread });
  if (service.format !== 'openrc') return guess;
  const { declared, variables, ownStatus } = guess ?? scanned;
  service.declared = declared;
  service.description = variables.get('description') ?? '';
  service.ownStatus = ownStatus || ['s6', 'runit'].includes(variables.get('supervisor') ?? '');
  if (guess) return guess;
  service.mayFork = job.sources.at(-1)?.mayFork;
  service.plainStop = plainStopOf(job, scanned);
  if (variables.has('pidfile')) service.pidfile = variables.get('pidfile');
  service.complaint = complaint;
  return undefined;
}

/** What rc.conf, conf.d and the script's variables add. */
function takeSettings(service: Service, job: ScanJob | undefined, lookup: Lookup, { values }: Config): void {
  const variables = new ServiceVariables(lookup, values, job?.sources);
  if (job && !service.problem) {
    if (service.format === 'openrc') service.activation = readScriptActivation(variables);
    else refuseActivation(service, variables);
  }
  if (service.unit?.activation) service.activation = service.unit.activation;
  service.declared = applyOverrides(service.name, service.declared, lookup);
  service.settings = settingsOf(lookup);
  takeSandbox(service, variables);
  service.problem ??= variables.problem;
  if (service.unit?.stopWhenUnneeded ?? isYes(service.settings.rc_stop_when_unneeded)) service.stopsWhenUnneeded = true;
  if (service.unit?.supervise ?? (service.activation || lookup('supervisor') === 'supervise-daemon'))
    service.isSupervised = true;
}

function takeResult(context: ReadContext, service: Service, job?: ScanJob, scanned?: ScanResult): void {
  const guess = job && scanned && takeScan(service, job, scanned);
  const variables = (guess ?? scanned)?.variables;
  const last = context.lastReads?.get(service.name);
  const isInDoubt = service.complaint !== undefined && (service.complaint !== last?.complaint || last.keepsLastNeeds);
  if (isInDoubt && job && last) keepLastNeeds(service, job, last);
  takeSettings(service, job, (name) => (variables ? variables.get(name) : context.config.values[name]), context.config);
  // A script that leaves with success, as when its program is not installed, takes on no new name.
  if (service.loadFailure === 'exits' && !service.unread) delete service.declared.provide;
  if (last && (service.problem ?? service.unread)) keepLastGood(service, last, guess);
  const isKnown = last?.fingerprint.startsWith(service.fingerprint) && !last.unread?.mayDeclare;
  if (job && service.unread?.isSlow && !isKnown) service.unread.mayDeclare = mentionsIn(job, service.declared);
}

/** A failed system call says nothing about the file, so the next command reads it again. */
function noteError(service: Service, error: unknown): void {
  service.problem = messageOf(error);
  if (codeOf(error) !== undefined) service.unread = { message: service.problem };
}

/** With `format`, the files are taken to be of it, as when an interpreter is handed one. */
export async function readServices(context: ReadContext, files: ServiceFile[], format?: Format): Promise<Service[]> {
  const { config } = context;
  const revisions = new Revisions(config, context.files, context.env);
  const jobs = new Map<Service, ScanJob>();
  const services: Service[] = [];
  let common: Source[] | undefined;
  for (const file of files) {
    const { name, path } = file;
    const service = blankService(name, path);
    services.push(service);
    try {
      const sources = await readWithoutShell(service, file, context, revisions, format);
      // Only a shell finds the rc_need family in a file that rc.conf sources.
      if (service.problem || (sources.length === 0 && !config.sourcesFiles)) continue;
      common ??= config.files.map((each) => sourceOf(each));
      jobs.set(service, { name, path, sources: [...common, ...sources], limitMs: context.limitMs?.(name) });
    } catch (error) {
      noteError(service, error);
    }
  }

  let surroundings: string | undefined;
  for (const [service, job] of jobs) {
    if (isSelfContained(job)) continue;
    surroundings ??= context.files.surroundings();
    service.surroundings = surroundings;
  }
  const results = await scanWithShell(context, [...jobs.values()]);
  for (const service of services) {
    const job = jobs.get(service);
    takeResult(context, service, job, job && results.get(job));
    try {
      // Watched, so that the revision is that of the files which the next start will read.
      const watched = [...new Set([...(service.declared.config ?? []), ...revisions.watched(service)])];
      if (watched.length > 0) service.declared.config = watched;
      service.fingerprint += watchedStamp(watched);
    } catch (error) {
      service.unread = { message: messageOf(error) };
    }
  }
  return services;
}
