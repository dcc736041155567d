/** Reads service files of every format into `Service`s. A bad file becomes a service with a problem, never an error. */
import type { Insserv } from '../formats/insserv';
import { parseLsbHeader } from '../formats/lsb';
import { applyOverrides, settingsOf } from '../formats/overrides';
import { isYes } from '../formats/scalars';
import { isStaticShell } from '../formats/static-shell';
import { decodeText, needsDecoding } from '../formats/text';
import { UserError, messageOf } from '../model/errors';
import { blankService, describeProblem, type Format, type PlainStop, type Service } from '../model/service';
import { modeOfStamp, readBounded } from '../system/files';
import { isProjectFile } from './project-file';
import { Revisions } from './revision';
import { misplacedActivation, readScriptActivation } from './script-activation';
import { sourceOf, type Source } from './script-host';
import type { ServiceFile, ServiceFiles } from './service-files';
import { scanWithShell, type ScanContext, type ScanJob, type ScanResult } from './shell-scan';

const STOP_VARIABLES = ['name', 'supervisor', 'retry', 'stopsig', 'stopgroup'];

export interface ReadContext extends ScanContext {
  files: ServiceFiles;
  insserv: Insserv;
}

export function formatOf(text: string): Format {
  const shebang = /^#!.*/.exec(text)?.[0] ?? '';
  if (/[/\s](openrc-run|runscript)(\s|$)/.test(shebang)) return 'openrc';
  if (/[/\s]unitscript(\s|$)/.test(shebang)) return 'unitscript';
  return shebang && /^###\s*BEGIN INIT INFO/im.test(text) ? 'lsb' : 'unknown';
}

async function readOwnText(service: Service, text: string, insserv: Insserv): Promise<void> {
  if (service.format === 'unitscript') {
    const { parseUnitscript } = await import('../formats/unitscript');
    const { unit, description, declared, problems } = parseUnitscript(text, service.path, service.name);
    Object.assign(service, {
      unit,
      description,
      declared,
      problem: problems.map(describeProblem).join('\n') || undefined,
    });
  } else if (service.format === 'lsb') {
    Object.assign(service, parseLsbHeader(text, service.name, insserv), { ownStatus: true });
  } else if (service.format === 'unknown') {
    service.problem = `${service.path}: not a service: it begins with neither #!/sbin/openrc-run nor #!/usr/bin/env unitscript, and has no LSB header`;
  }
}

/** Returns the bytes that decide how the service runs. */
async function readOwnFile(
  service: Service,
  file: ServiceFile,
  { insserv }: ReadContext,
  format?: Format,
): Promise<Buffer> {
  const bytes = readBounded(file.path);
  const text = decodeText(bytes);
  service.format = format ?? formatOf(text);
  service.needsDecoding = needsDecoding(bytes);
  await readOwnText(service, text, insserv);
  if (!format && (modeOfStamp(file.stamp) & 0o111) === 0)
    Object.assign(service, { notExecutable: true, problem: `${file.path}: not executable` });
  return bytes;
}

/** The same for an entry of a project file. An edit of another entry does not change them. */
function readEntry(service: Service, { files }: ReadContext): Buffer {
  service.format = 'unitscript';
  const definition = files.projectFileAt(service.path).definitionOf(service.name);
  if (!definition) throw new UserError(`${service.path}: ${service.name} is no longer there`);
  const { unit, description, declared, copyOf, entry, problems } = definition;
  const problem = problems.map(describeProblem).join('\n') || undefined;
  Object.assign(service, { unit, description, declared: { ...declared }, copyOf, entry, problem });
  return Buffer.from(JSON.stringify([unit, declared, entry.portOffset]));
}

/** All that needs no shell. Returns the sources that a shell must load for the rest. */
async function readWithoutShell(
  service: Service,
  file: ServiceFile,
  context: ReadContext,
  revisions: Revisions,
  format?: Format,
): Promise<Source[]> {
  const bytes = isProjectFile(file.path)
    ? readEntry(service, context)
    : await readOwnFile(service, file, context, format);
  const settings = context.files.confFiles(file).map((path) => ({ path, bytes: readBounded(path) }));
  service.revision = revisions.of(service, [bytes, ...settings.map((each) => each.bytes)]);
  if (service.problem) return [];
  return [...settings, ...(service.format === 'openrc' ? [{ path: file.path, bytes }] : [])].map((each) =>
    sourceOf(each.path, each.bytes),
  );
}

/** Set when the scan found no stop function or hook, and the script has no code that could define one later. */
function plainStopOf({ name, sources }: ScanJob, { ownStop, problem, variables }: ScanResult): PlainStop | undefined {
  const [title = name, supervisor = '', retry, signal, group] = STOP_VARIABLES.map((each) => variables.get(each));
  if (isYes(variables.get('command_progress'))) return undefined;
  if (ownStop || problem || !['', 'start-stop-daemon', 'supervise-daemon'].includes(supervisor)) return undefined;
  const isStatic = sources.every(
    (source) => (source.isStatic ??= source.code !== undefined && isStaticShell(source.code)),
  );
  return isStatic ? { title, retry, signal, group } : undefined;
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
    // Taken before the reading, so that an edit in between shows next time.
    const fingerprint = context.files.fingerprint(file);
    const service = blankService(name, path, fingerprint);
    services.push(service);
    try {
      const sources = await readWithoutShell(service, file, context, revisions, format);
      if (sources.length > 0)
        jobs.set(service, {
          name,
          path,
          sources: [...(common ??= config.files.map((each) => sourceOf(each))), ...sources],
        });
    } catch (error) {
      service.problem = messageOf(error);
    }
  }

  const results = await scanWithShell(context, [...jobs.values()]);
  return services.map((service, index) => {
    const job = jobs.get(service);
    const scanned = job && results.get(job);
    const lookup = (variable: string): string | undefined =>
      scanned ? scanned.variables.get(variable) : config.values[variable];
    if (scanned && service.format === 'openrc') {
      service.mayFork = job.sources.at(-1)?.mayFork && !scanned.problem;
      service.plainStop = plainStopOf(job, scanned);
      service.declared = scanned.declared;
      service.description = lookup('description') ?? '';
      service.ownStatus = scanned.ownStatus || ['s6', 'runit'].includes(lookup('supervisor') ?? '');
    }
    if (scanned?.problem) Object.assign(service, { problem: scanned.problem, loadFailure: scanned.loadFailure });
    else if (job && service.format === 'openrc') Object.assign(service, readScriptActivation(job.sources, lookup));
    else if (job) service.problem ??= misplacedActivation(service, job.sources, lookup, (name) => config.values[name]);
    if (service.unit?.activation) service.activation = service.unit.activation;
    service.declared = applyOverrides(service.name, service.declared, lookup);
    service.settings = settingsOf(lookup);
    if (service.unit?.stopWhenUnneeded ?? isYes(service.settings.rc_stop_when_unneeded))
      service.stopsWhenUnneeded = true;
    if (service.unit?.supervise ?? (service.activation || lookup('supervisor') === 'supervise-daemon'))
      service.isSupervised = true;
    // Watched, so that the revision is that of the files which the next start will read.
    const watched = revisions.watched(service);
    if (watched.length > 0) service.declared.config = [...(service.declared.config ?? []), ...watched];
    if (service.declared.config)
      service.fingerprint = context.files.fingerprint(files[index] as ServiceFile, service.declared.config);
    return service;
  });
}
