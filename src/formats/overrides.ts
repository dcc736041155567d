import { splitWords } from '../model/patterns';
import { SERVICE_SETTINGS, VERBS, type Declarations, type ServiceSettings, type Verb } from '../model/service';

type Lookup = (variable: string) => string | undefined;

export function shellVariableName(text: string): string {
  return text.replace(/[^A-Za-z0-9]/g, '_');
}

/** The variables that add to a verb, the most specific first. Only the first that is set counts. */
function overridesOf(service: string, verb: Verb): string[] {
  const own = shellVariableName(service);
  const dot = service.indexOf('.');
  const ofInstance = dot > 0 ? [`rc_${verb}_${shellVariableName(service.slice(dot + 1))}`] : [];
  return [`rc_${own}_${verb}`, ...ofInstance, `rc_${verb}`, `RC_${verb.toUpperCase()}`];
}

/** Every variable that `applyOverrides` and `settingsOf` may ask for. */
export function variablesOfInterest(service: string): string[] {
  return [...VERBS.flatMap((verb) => overridesOf(service, verb)), ...SERVICE_SETTINGS];
}

/** Adds the rc_need family to what a service declares itself. */
export function applyOverrides(service: string, declared: Declarations, lookup: Lookup): Declarations {
  const merged = { ...declared };
  for (const verb of VERBS) {
    const words = splitWords(overridesOf(service, verb).map(lookup).find(Boolean));
    if (words.length > 0) merged[verb] = [...(merged[verb] ?? []), ...words];
  }
  // An LSB facility is a need like any other to whoever wants it gone.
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
