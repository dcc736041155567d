import { Deptree } from '../../../src/deptree/deptree';

/** From `{ web: 'need db; use log' }`, sorted by name as the catalog gives them. */
export function servicesOf(depends) {
  return Object.keys(depends)
    .sort()
    .map((name) => {
      const declared = {};
      for (const [verb, ...words] of depends[name].split(';').map((clause) => clause.trim().split(/\s+/)))
        if (verb) declared[verb] = [...(declared[verb] ?? []), ...words];
      return { name, path: `/etc/init.d/${name}`, format: 'openrc', declared, settings: {}, revision: '' };
    });
}

export function treeOf(depends, system = '') {
  return new Deptree(servicesOf(depends), system);
}

export function inputOf({ states = {}, enabled = [], strict = true } = {}) {
  return {
    stateOf: (name) => (Object.hasOwn(states, name) ? states[name] : 'stopped'),
    isEnabled: (name) => enabled.includes(name),
    strict,
  };
}

export const allStarted = (...names) => Object.fromEntries(names.map((name) => [name, 'started']));

/** Needs form no loop. Soft edges go anywhere, and virtual names have one to three providers. */
export function randomGraph(random, { virtuals = true } = {}) {
  const names = random.shuffle(Array.from({ length: random.int(2, 10) }, (_, index) => `s${index}`));
  const providers = virtuals ? names.slice(0, random.int(1, Math.min(3, names.length - 1))) : [];
  const needs = {};
  const depends = {};
  names.forEach((name, index) => {
    needs[name] = names.slice(0, index).filter(() => random.chance(0.25));
    if (providers.length > 0 && !providers.includes(name) && random.chance(0.3)) needs[name].push('virtual');
    const soft = Array.from(
      { length: random.int(0, 2) },
      () => `${random.pick(['use', 'want', 'after', 'before'])} ${random.pick(names)}`,
    );
    if (random.chance(0.08)) soft.push(random.pick(['after *', 'before *']));
    if (providers.includes(name)) soft.push('provide virtual');
    depends[name] = [...needs[name].map((other) => `need ${other}`), ...soft].join(';');
  });
  return { names, needs, providers, depends };
}
