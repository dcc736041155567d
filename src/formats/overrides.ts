import { splitWords } from '../model/patterns';
import { SERVICE_SETTINGS, VERBS, type Declarations, type ServiceSettings, type Verb } from '../model/service';

export type Lookup = (variable: string) => string | undefined;

export function shellVariableName(text: string): string {
  return text.replace(/[^A-Za-z0-9]/g, '_');
}

/** A service's own spellings of a verb's variable, the most specific first. */
export function ownSpellings(service: string): ((verb: Verb) => string)[] {
  const own = shellVariableName(service);
  const dot = service.indexOf('.');
  const instance = dot > 0 && shellVariableName(service.slice(dot + 1));
  return [(verb) => `rc_${own}_${verb}`, ...(instance ? [(verb: Verb) => `rc_${verb}_${instance}`] : [])];
}

const COMMON_SPELLINGS = new Map(VERBS.map((verb) => [verb, [`rc_${verb}`, `RC_${verb.toUpperCase()}`]]));

/** With `ownSpellings`, every variable that `applyOverrides` and `settingsOf` may ask for. */
export const COMMON_VARIABLES = [...[...COMMON_SPELLINGS.values()].flat(), ...SERVICE_SETTINGS];

/** Adds the rc_need family to what a service declares itself. */
export function applyOverrides(service: string, declared: Declarations, lookup: Lookup): Declarations {
  const merged = { ...declared };
  const spellings = ownSpellings(service);
  for (const [verb, common] of COMMON_SPELLINGS) {
    // Only the first that is set counts.
    let value: string | undefined;
    for (const spell of spellings) value ||= lookup(spell(verb));
    for (const variable of common) value ||= lookup(variable);
    const words = splitWords(value);
    if (words.length > 0) merged[verb] = [...(merged[verb] ?? []), ...words];
  }
  // A `!name` in rc_need also removes a need that comes from an LSB facility.
  const negations = merged.need?.filter((word) => word.startsWith('!')) ?? [];
  if (merged.needIfPresent) merged.needIfPresent = [...merged.needIfPresent, ...negations];
  return merged;
}

export function settingsOf(lookup: Lookup): ServiceSettings {
  const settings: ServiceSettings = {};
  for (const name of SERVICE_SETTINGS) {
    const value = lookup(name);
    if (value) settings[name] = value;
  }
  return settings;
}
