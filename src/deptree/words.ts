import { isPattern, patternMatcher } from '../model/patterns';
import { CONTAINER_KINDS } from '../model/service';

export interface Targets {
  named: string[];
  /** Reached only through a pattern such as `*`. They give way, silently, to any other edge. */
  matched: string[];
}

const NO_TARGETS: Targets = { named: [], matched: [] };

/** Applies `!name` and patterns. A `!name` wins wherever it stands. */
export function resolveWords(words: string[] | undefined, self: string, allNames: () => Iterable<string>): Targets {
  if (!words?.length) return NO_TARGETS;
  if (!words.some((word) => word === self || word.startsWith('!') || isPattern(word)))
    return { named: [...new Set(words)], matched: [] };
  const negations = words.filter((word) => word.startsWith('!')).map((word) => patternMatcher(word.slice(1)));
  const stays = (name: string): boolean => name !== self && !negations.some((negates) => negates(name));
  const named = new Set<string>();
  const matched = new Set<string>();
  for (const word of words) {
    if (word.startsWith('!')) continue;
    if (!isPattern(word)) named.add(word);
    else for (const name of [...allNames()].filter(patternMatcher(word))) matched.add(name);
  }
  return { named: [...named].filter(stays), matched: [...matched].filter((name) => stays(name) && !named.has(name)) };
}

/** Without their dashes. `nojail` is the old spelling of `-jail`, and `interactive` needs no dash. */
export function resolveKeywords(words: string[] = []): Set<string> {
  const meanings = (word: string): string[] => {
    const keyword = /^!?(?:-|no|(?=interactive$))(.+)$/.exec(word.toLowerCase())?.[1];
    return keyword === 'containers' ? [...CONTAINER_KINDS, 'wsl'] : keyword ? [keyword] : [];
  };
  const keywords = new Set(words.filter((word) => !word.startsWith('!')).flatMap(meanings));
  for (const keyword of words.filter((word) => word.startsWith('!')).flatMap(meanings)) keywords.delete(keyword);
  return keywords;
}
