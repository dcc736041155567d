import fc from 'fast-check';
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

const MOST_SERVICES = 10;
/** Names a service, counted round the graph however small that is. */
export const anyIndex = fc.nat(MOST_SERVICES - 1);
const rarely = (odds) => fc.noBias(fc.nat(odds)).map((drawn) => drawn === odds);

const anyService = fc.record({
  rank: anyIndex,
  needs: fc.array(anyIndex, { maxLength: 3 }),
  needsVirtual: rarely(2),
  soft: fc.array(fc.tuple(fc.constantFrom('use', 'want', 'after', 'before'), anyIndex), { maxLength: 2 }),
  wildcard: fc.oneof({ arbitrary: fc.constant(''), weight: 12 }, fc.constantFrom('after *', 'before *')),
});

/** Needs form no loop. Soft edges go anywhere, and the virtual name has one to three providers. */
export function anyGraph({ virtuals = true } = {}) {
  const anyServices = fc.array(anyService, { minLength: 2, maxLength: MOST_SERVICES, size: 'max' });
  return fc.tuple(anyServices, fc.integer({ min: 1, max: 3 })).map(([services, providerCount]) => {
    // The rank comes first, so that the order of the names says nothing about the needs.
    const names = services.map(({ rank }, index) => `s${rank}${index}`);
    const providers = virtuals ? names.slice(0, Math.min(providerCount, names.length - 1)) : [];
    const needs = {};
    const depends = {};
    services.forEach((service, index) => {
      const name = names[index];
      needs[name] = index === 0 ? [] : [...new Set(service.needs.map((other) => names[other % index]))];
      if (providers.length > 0 && !providers.includes(name) && service.needsVirtual) needs[name].push('virtual');
      depends[name] = [
        ...needs[name].map((other) => `need ${other}`),
        ...service.soft.map(([verb, other]) => `${verb} ${names[other % names.length]}`),
        service.wildcard,
        providers.includes(name) ? 'provide virtual' : '',
      ].join(';');
    });
    return { names, needs, providers, depends };
  });
}

export const nameAt = ({ names }, index) => names[index % names.length];
