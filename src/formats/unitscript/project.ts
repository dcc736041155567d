/** unitrc.yaml, a map from names to the keys of a unitscript and two keys more; and a Procfile, which is read as one. */
import { LIMITS } from '../../model/limits';
import type { Problem, ProjectEntry } from '../../model/service';
import { quote } from '../scalars';
import { didYouMean } from '../suggest';
import { COMBINATION_SCHEMA, checkCombinations } from './combinations';
import { collectProblems, toDefinition, type Definition } from './definition';
import { asCopy } from './expansion';
import { described, isEmpty, itemsOf, section } from './fields';
import { KEYS, SYNONYMS } from './keys';
import { Refusal, type Report } from './syntax';
import { readTree, type Entry, type Value } from './tree';
import { integer, yesOrNo } from './values';
import { withVariables } from './variables';

export interface ProjectService extends Definition {
  name: string;
  copyOf?: string;
  entry: ProjectEntry;
  /** The line of its name. */
  line: number;
}

export interface ParsedProject {
  services: ProjectService[];
  /** Mistakes that belong to no one service. With any of these, some services may be missing. */
  problems: Problem[];
}

/** A name becomes a file's name, a word of a dependency and an argument. */
const SERVICE_NAME = /^[\w\u00c0-\u1fff\u3040-\ud7ff][\w\u00c0-\u1fff\u3040-\ud7ff.@:+-]{0,63}$/;
/** Top-level keys that only hold anchors, as in a Compose file. */
const EXTENSION = /^x-/;
const PORT_STEP = 100;
/** In a Procfile, this line is a task of each deployment, such as a migration. */
const RELEASE = 'release';
/** A Procfile cannot give a limit, so every process has this one. */
const PROCFILE_STOP_TIMEOUT = '10sec';

const serviceSection = section(
  {
    ...KEYS,
    enabled: described('Whether the service is in the default runlevel. Default: yes.', yesOrNo),
    copies: described('How many instances run, named NAME.1 and so on.', integer(1, LIMITS.copies)),
  },
  { ...SYNONYMS, replicas: 'copies', instances: 'copies', scale: 'copies', autostart: 'enabled', disabled: 'enabled' },
);

/** Applies YAML's merge key, `<<: *anchor`. A map's own keys win, and then the earlier of several anchors. */
function merged(value: Value): Value {
  if (value.kind !== 'map') return value;
  const sourcesOf = (entry: Entry): Value[] => itemsOf(entry.value);
  const isMerge = (entry: Entry): boolean => entry.key === '<<' && sourcesOf(entry).every(({ kind }) => kind === 'map');
  const entries = value.entries
    .filter((each) => !isMerge(each))
    .map((each) => ({ ...each, value: merged(each.value) }));
  for (const source of value.entries.filter(isMerge).flatMap(sourcesOf).map(merged)) {
    const taken = new Set(entries.map(({ key }) => key));
    if (source.kind === 'map') entries.push(...source.entries.filter(({ key }) => !taken.has(key)));
  }
  return { ...value, entries };
}

function readKeys({ value, line }: Entry, report: Report) {
  const written = withVariables(serviceSection).read(merged(value), report);
  if (!written) return undefined;
  const { values, lines } = written;
  if (!('supervise' in lines) && values['start check'] !== 'done' && values['start check'] !== 'exit') {
    values.supervise = true;
    lines.supervise = line;
  }
  if (values.chroot === undefined) values['working directory'] ??= { path: '.' };
  const hasLogFile = (values['output log'] ?? values['error log']) !== undefined;
  if ((values.copies ?? 1) > 1 && hasLogFile && values.ready?.log !== undefined)
    report(
      lines.ready ?? written.line,
      'ready: in a file that the copies share, log cannot tell whose a line is: use http or tcp',
    );
  if ((values.copies ?? 1) > 1 && lines.pidfile !== undefined)
    report(lines.pidfile, 'pidfile: the copies cannot share one: remove it, and each gets its own');
  checkCombinations(written, line, report);
  return written;
}

/** One service, or its copies. */
function readService(entry: Entry, file: string): ProjectService[] {
  const { key: name, line } = entry;
  const { value: written, problems } = collectProblems(file, (report) => readKeys(entry, report));
  const service = {
    ...toDefinition(written, problems),
    name,
    line,
    entry: { enabled: written?.values.enabled ?? true },
  };
  const { unit } = service;
  const copies = written?.values.copies;
  if (copies === undefined) return [service];
  return Array.from({ length: copies }, (_, index) => ({
    ...service,
    name: `${name}.${index + 1}`,
    copyOf: name,
    unit: unit && asCopy(unit, index + 1),
  }));
}

/** `report` gets the mistakes in the names. Each service keeps those in its keys. */
function readServices(entries: Entry[], file: string, report: Report): ProjectService[] {
  const services: ProjectService[] = [];
  const lines = new Map<string, number>();
  for (const entry of entries) {
    const { key, line } = entry;
    if (!SERVICE_NAME.test(key) || key === '__proto__') {
      report(line, `${quote(key)} cannot name a service: use up to 64 letters, digits and _ . @ : + -`);
      continue;
    }
    const read = readService(entry, file);
    const names = [key, ...read.map(({ name }) => name)];
    const taken = names.find((name) => lines.has(name));
    if (taken !== undefined) {
      report(line, `${taken}: duplicate service, first given on line ${lines.get(taken)}: rename one`);
      continue;
    }
    for (const name of names) lines.set(name, line);
    if (services.push(...read) > LIMITS.services)
      throw new Refusal(`the file has more than the limit of ${LIMITS.services} services`, line);
  }
  return services;
}

function entriesOf(text: string, report: Report): Entry[] {
  const { root, isWhole } = readTree(text, report);
  if (!isWhole) return [];
  const top = root.kind === 'map' ? root.entries.filter(({ key }) => !EXTENSION.test(key)) : [];
  const [services, ...repeated] = top.filter(({ key }) => key === 'services');
  const unknown = top.filter(({ key }) => key !== 'services');
  for (const { key, line } of unknown)
    report(
      line,
      `unknown key ${quote(key)}${didYouMean(key, ['services']) || ": services go below 'services:', indented"}`,
    );
  for (const { line } of repeated)
    report(line, `services: duplicate key, first given on line ${services?.line}: keep one`);
  if (services?.value.kind === 'map') return services.value.entries;
  if (services && !isEmpty(services.value))
    report(services.line, "services: expected a line of 'NAME:' for each service, with its keys indented below");
  if (!services && unknown.length === 0) report(root.line, "'services:' is missing: unitrc.yaml(5) has an example");
  return [];
}

function parseEntries(file: string, read: (report: Report) => Entry[]): ParsedProject {
  const { value = [], problems } = collectProblems(file, (report) => readServices(read(report), file, report));
  return { services: value, problems };
}

/** Checks the decoded text of a unitrc.yaml. It never throws for what the text holds. */
export function parseProject(text: string, file: string): ParsedProject {
  return parseEntries(file, (report) => entriesOf(text, report));
}

/** A line of `NAME: COMMAND` for each process. */
function procfileEntries(text: string, report: Report): Entry[] {
  if (text.trim() === '') report(1, "the file is empty: add a line of 'NAME: COMMAND'");
  const processes = text.split('\n').flatMap((words, index) => {
    const line = index + 1;
    if (/^\s*(#|$)|^---\s*$/.test(words)) return [];
    const [, name, command] = /^([\w-]+):\s*(\S.*)$/s.exec(words) ?? [];
    if (name === undefined || command === undefined) {
      report(line, "expected 'NAME: COMMAND', with a name of letters, digits, _ and - at the start of the line");
      return [];
    }
    return [{ name, line, program: command.trimEnd() }];
  });
  const hasRelease = processes.some(({ name }) => name === RELEASE);
  return processes.map(({ name, line, program }) => {
    const keys = {
      program,
      'stop timeout': PROCFILE_STOP_TIMEOUT,
      ...(name === RELEASE ? { 'start check': 'done' } : hasRelease && { need: RELEASE }),
    };
    const entries = Object.entries(keys).map(([key, text]): Entry => ({
      key,
      line,
      value: { kind: 'text', text, line },
    }));
    return { key: name, line, value: { kind: 'map', line, entries } };
  });
}

export function parseProcfile(text: string, file: string): ParsedProject {
  const project = parseEntries(file, (report) => procfileEntries(text, report));
  for (const [index, { entry }] of project.services.entries()) entry.portOffset = index * PORT_STEP;
  return project;
}

/** The JSON Schema for editors. */
export function projectSchema(): object {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'unitrc.yaml',
    description: "A project's services. See unitrc.yaml(5).",
    type: 'object',
    required: ['services'],
    properties: {
      services: {
        description: 'The services, by name.',
        type: ['object', 'null'],
        propertyNames: { pattern: SERVICE_NAME.source },
        additionalProperties: { ...serviceSection.schema, ...COMBINATION_SCHEMA },
      },
    },
    patternProperties: { [EXTENSION.source]: {} },
    additionalProperties: false,
  };
}
