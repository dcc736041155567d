/** Puts a service's environment into the keys that have variables, and reads them again. */
import { FIRST_SOCKET_FD } from '../../model/activation';
import type { Part } from '../../model/command';
import type { Environment } from '../../model/launch';
import { LIMITS } from '../../model/limits';
import { FileProblems, type Problem } from '../../model/service';
import { DIRECTORY_KINDS, type Unit } from '../../model/unit';
import { Scanner } from '../scanner';
import { canonical } from './fields';
import { KEYS, type Key, type Written } from './keys';
import type { Value } from './tree';
import { FOLDER_KEYS, LATER_KEYS, mapTemplates, parseTemplate } from './variables';

const escapePattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

class Expansion {
  readonly problems: Problem[] = [];
  /** The values of `env`. Those in `pending` have yet to be expanded. */
  readonly own: Map<string, string>;
  private readonly pending = new Map<string, { text: string; line: number }>();
  /** Bounds all that variables expand to, since each value of `env` can double the one before. */
  private budget = LIMITS.fileBytes;

  constructor(
    private readonly unit: Unit,
    private readonly file: string,
    private readonly outer: Environment,
  ) {
    this.own = new Map(Object.entries(unit.env));
    this.eachTemplate('env', (text, name) => {
      this.pending.set(name, text);
      this.own.delete(name);
      return text;
    });
  }

  /** While a value of `env` is being expanded, its name means what the other sources gave, as in `${PATH}:bin`. */
  valueOf(name: string): string | undefined {
    const template = this.pending.get(name);
    if (template && this.pending.delete(name)) this.own.set(name, this.expand(`env: ${name}`, template));
    return this.own.get(name) ?? (Object.hasOwn(this.outer, name) ? this.outer[name] : undefined);
  }

  /** Those of these keys that have variables. */
  read(keys: readonly Key[]): Written['values'] {
    const values: Record<string, unknown> = {};
    for (const key of keys) {
      const value = this.eachTemplate(key, (text, inner) => {
        const known = this.problems.length;
        const expanded = this.expand(key, text, canonical(inner) === 'log' ? escapePattern : String);
        return this.problems.length > known ? { kind: 'unreadable', line: text.line } : { ...text, text: expanded };
      });
      if (value) values[key] = KEYS[key].read(value, (line, message) => this.report(line, `${key}: ${message}`));
    }
    return values;
  }

  private eachTemplate(key: Key, replace: Parameters<typeof mapTemplates>[2]): Value | undefined {
    const value = this.unit.templates?.[key] as Value | undefined;
    return value && mapTemplates(key, value, replace);
  }

  private report(line: number, message: string): void {
    this.problems.push({ file: this.file, line, message });
  }

  private expand(place: string, { text, line }: { text: string; line: number }, escape: typeof escapePattern = String) {
    const textOf = (part: Part): string => {
      if (typeof part === 'string') return part;
      const value = this.valueOf(part.name);
      if (!value && part.fallback) return part.fallback.map(textOf).join('');
      const fix = `set it, or write \${${part.name}:-default}, or $$ for a dollar sign`;
      if (value === undefined) this.report(line, `${place}: ${part.name} is not set: ${fix}`);
      this.budget -= value?.length ?? 0;
      if (this.budget < 0)
        throw new FileProblems([{ file: this.file, line, message: `${place}: the variables expand to too much text` }]);
      return escape(value ?? '');
    };
    return parseTemplate(new Scanner(text)).map(textOf).join('');
  }
}

export function asCopy(unit: Unit, number: number): Unit {
  return { ...unit, env: { ...unit.env, RC_COPY: String(number) } };
}

/** `outer` is the service's environment without `env`. The folders come first, since they add to it. */
export function expandFolders(unit: Unit, file: string, outer: Environment): Unit {
  const expansion = new Expansion(unit, file, outer);
  const values = expansion.read(FOLDER_KEYS);
  if (expansion.problems.length > 0) throw new FileProblems(expansion.problems);
  const ofAnother = new Expansion(asCopy(unit, 0), file, outer).read(['runtime directory'])['runtime directory'];
  for (const each of values['runtime directory'] ?? [])
    each.isOfCopy = !ofAnother?.some(({ name }) => name === each.name);
  const working = values['working directory'];
  return {
    ...unit,
    ...(working && { workingDirectory: working.path, mayLackDirectory: working.optional }),
    chroot: values.chroot ?? unit.chroot,
    directories: DIRECTORY_KINDS.flatMap(
      (kind) => values[`${kind} directory`] ?? unit.directories?.filter((each) => each.kind === kind) ?? [],
    ),
  };
}

export function expandOtherKeys(unit: Unit, file: string, outer: Environment): Unit {
  const expansion = new Expansion(unit, file, outer);
  const env = Object.fromEntries(Object.keys(unit.env).map((name) => [name, expansion.valueOf(name) ?? '']));
  const values = expansion.read(LATER_KEYS);
  if (expansion.problems.length > 0) throw new FileProblems(expansion.problems);
  const { listen, healthcheck = unit.healthcheck, ready = unit.ready } = values;
  const { 'log file': logFile = unit.logFile, sandbox = unit.sandbox } = values;
  const { 'output log': outputLog = unit.outputLog, 'error log': errorLog = unit.errorLog } = values;
  const sockets = listen && {
    activation: { ...unit.activation, listen },
    notifyFd: Math.max(unit.notifyFd, FIRST_SOCKET_FD + listen.length),
  };
  return { ...unit, env, healthcheck, ready, logFile, outputLog, errorLog, sandbox, ...sockets };
}
