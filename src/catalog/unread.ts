/** What stands in for a read that failed: the service's last good read, and what its text spells out. */
import { parseAssignments } from '../formats/assignments';
import { literalDepend } from '../formats/static-shell';
import { splitWords } from '../model/patterns';
import type { Declarations, Service, ServiceOutline, Verb } from '../model/service';
import { textOf } from '../system/bytes';
import type { Source } from './script-host';
import type { ScanJob, ScanResult } from './shell-scan';

/** The stored service, or only its outline for a user who cannot read the rest. */
export type LastRead = ServiceOutline & Partial<Service>;

export interface Guess extends ScanResult {
  /** Its depend() has nothing that only a shell could tell. */
  isWhole: boolean;
}

const textOfSource = ({ text, code = '' }: Source): string => text ?? textOf(Buffer.from(code, 'latin1'));

const MENTION =
  /(?:^|[;&|{()]|\b(?:then|else|do|export)\b)\s*(?:rc_(?:\w+_)?)?(need|before|provide)[ \t=]([^\n;&|]*)/gm;

/** The words of every `need`, `before` and `provide` in a script and its settings, whatever condition they are under. */
export function mentionsIn({ sources }: ScanJob, except: Declarations = {}): Declarations {
  const mentions: Declarations = {};
  const text = sources.map(textOfSource).join('\n');
  for (const [, said, rest = ''] of text.replace(/^\s*#.*/gm, '').matchAll(MENTION)) {
    const verb = said as Verb;
    const words = /[$`]/.test(rest) ? ['*'] : splitWords(rest.replace(/["'}]/g, ''));
    mentions[verb] = [...(mentions[verb] ?? []), ...words.filter((word) => !except[verb]?.includes(word))];
  }
  return mentions;
}

/** The unconditional assignments and declarations of a script that no shell has loaded to its end. */
export function guessFromText({ name, sources }: ScanJob): Guess {
  const values: Record<string, string | undefined> = { RC_SVCNAME: name, SVCNAME: name };
  let text = '';
  for (const source of sources) {
    text = textOfSource(source);
    Object.assign(values, parseAssignments(text, source.path, values).values);
  }
  const variables = new Map(Object.entries(values).flatMap(([key, value]) => (value ? [[key, value] as const] : [])));
  const { declared = {}, isWhole = false } = literalDepend(text, (variable) => variables.get(variable)) ?? {};
  return { declared, isWhole, variables, ownStatus: false };
}

function union(first: Declarations, second: Declarations): Declarations {
  const merged = { ...first };
  for (const [verb, words] of Object.entries(second) as [keyof Declarations, string[]][])
    merged[verb] = [...new Set([...(first[verb] ?? []), ...words])];
  return merged;
}

/** `service` holds what could be learnt this time, and the fingerprint of its own file and its conf.d files. */
export function keepLastGood(service: Service, last: LastRead, guess?: Guess): void {
  const hasSameFiles = last.fingerprint.startsWith(service.fingerprint);
  const isRewritten = !hasSameFiles && guess?.isWhole && service.loadFailure !== 'syntax';
  if (!isRewritten) service.declared = union(last.declared, service.declared);
  service.ownStatus ||= last.ownStatus;
  const wasNotOpened = service.unread !== undefined && service.revision === '';
  if (wasNotOpened || (hasSameFiles && guess)) {
    const { format, description, activation, stopsWhenUnneeded, isSupervised, settings = {} } = last;
    Object.assign(service, { format, description, activation, stopsWhenUnneeded, isSupervised });
    service.settings = { ...settings, ...service.settings };
  }
  if (wasNotOpened) Object.assign(service, { unit: last.unit, revision: last.revision ?? '' });
}

/**
 * A program that depend() asks may be killed, or miss a file, and the shell then only prints an error. The needs of
 * the last read stay, but can fail no start by being absent.
 */
export function keepLastNeeds(service: Service, job: ScanJob, last: LastRead): void {
  const { declared } = service;
  // After an edit, a need that the text no longer mentions was taken out on purpose.
  const possible = last.fingerprint.startsWith(service.fingerprint) ? ['*'] : (mentionsIn(job).need ?? []);
  const needs = [...(last.declared.need ?? []), ...(last.declared.needIfPresent ?? [])].filter(
    (name) => possible.includes('*') || possible.includes(name),
  );
  const lost = needs.filter((name) => !declared.need?.includes(name) && !declared.needIfPresent?.includes(name));
  if (lost.length === 0) return;
  declared.needIfPresent = [...(declared.needIfPresent ?? []), ...lost];
  service.keepsLastNeeds = true;
}
