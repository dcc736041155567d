/** Random graphs and requests. The model is the set of running daemons, and the needs as they were generated. */
import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { sleep } from '../../../src/system/clock';
import { SEED } from '../../support/property';
import { anyGraph, anyIndex, nameAt } from '../deptree/graphs';
import { World } from './world';

const NONE = fc.constant([]);
const anyConflicts = fc.array(fc.tuple(anyIndex, anyIndex), { minLength: 1, maxLength: 3 });
const anyRequest = fc.record({
  verb: fc.constantFrom('start', 'start', 'stop', 'restart'),
  service: anyIndex,
  /** When it is made, or how long its caller lives. */
  delay: fc.nat(100),
  width: fc.constantFrom(1, Infinity),
});

function check(numRuns, { virtuals = true, failures = NONE, conflicts = NONE, transient = NONE }, property) {
  const anyCase = fc.record({
    graph: anyGraph({ virtuals }),
    requests: fc.array(anyRequest, { minLength: 1, maxLength: 12, size: 'max' }),
    failures,
    conflicts,
    transient,
    enabled: fc.array(anyIndex, { maxLength: virtuals ? 6 : 0 }),
    strict: fc.boolean(),
    durations: fc.array(fc.nat(30), { minLength: 1, maxLength: 7 }),
  });
  const named = anyCase.map(({ graph, requests, failures, enabled, conflicts, transient, ...rest }) => ({
    ...rest,
    graph,
    requests: requests.map(({ service, ...request }) => ({ ...request, name: nameAt(graph, service) })),
    conflicts: conflicts.map((pair) => pair.map((index) => nameAt(graph, index))),
    transient: transient.map((index) => nameAt(graph, index)),
    failing: failures.map(([action, index]) => `${action} ${nameAt(graph, index)}`),
    enabled: new Set(enabled.map((index) => nameAt(graph, index))),
  }));
  return fc.assert(fc.asyncProperty(named, property), { seed: SEED, numRuns });
}

const anyFailures = fc.array(fc.tuple(fc.constantFrom('start', 'stop'), anyIndex), { maxLength: 2 });

/** A world that checks each action against the model as it begins. */
function checkedWorld({
  graph: { names, needs, providers, depends },
  failing,
  enabled,
  strict,
  durations,
  conflicts,
  transient,
}) {
  const declared = { ...depends };
  for (const [one, other] of conflicts) declared[one] += `;conflict ${other}`;
  const rivalsOf = (name) =>
    conflicts
      .filter((pair) => pair.includes(name))
      .flat()
      .filter((other) => other !== name);
  const world = Object.assign(new World(declared), { enabled, strict });
  for (const name of transient) world.services.get(name).stopsWhenUnneeded = true;
  const { running, acting } = world;
  const isUp = (name) => running.has(name) && !acting.has(name);
  const violations = [];
  world.script = ({ service: { name }, action }) => {
    const expect = (holds, what) => holds || violations.push(`${name} ${what}, after ${world.trace.join(' ')}`);
    expect(!acting.has(name), 'has two actions at once');
    if (action === 'start') {
      expect(!running.has(name), 'runs twice');
      for (const rival of rivalsOf(name)) expect(!running.has(rival), `runs beside ${rival}`);
      for (const need of needs[name])
        expect(need === 'virtual' ? providers.some(isUp) : isUp(need), `starts before ${need}`);
    } else {
      const isLast = providers.includes(name) && !providers.some((other) => other !== name && isUp(other));
      for (const other of names.filter((each) => running.has(each)))
        expect(!needs[other].includes(name) && !(isLast && needs[other].includes('virtual')), `stops under ${other}`);
    }
    return sleep(world.clock, durations[world.trace.length % durations.length]).then(
      () => failing.includes(`${action} ${name}`) && 'it fails',
    );
  };
  const verify = () => {
    assert.deepEqual(violations, []);
    for (const name of names) assert.equal(world.store.stateOf(name), running.has(name) ? 'started' : 'stopped', name);
    assert.ok(world.store.all().every(({ lock }) => !lock));
  };
  return Object.assign(world, { verify });
}

const reach = (roots, next) => {
  const reached = new Set(roots);
  for (const name of reached) for (const other of next(name)) reached.add(other);
  return [...reached];
};
const pulledBy = (depend) => [...depend.matchAll(/(?:need|want) (\w+)/g)].map((match) => match[1]);

it('requests in turn reach the states of a simple model', () =>
  check(300, { virtuals: false }, async (given) => {
    const { names, needs, depends } = given.graph;
    const world = checkedWorld(given);
    const up = new Set();
    const pulls = (name) => pulledBy(depends[name]);
    for (const { verb, name } of given.requests) {
      const dependents = (need) => names.filter((other) => up.has(other) && needs[other].includes(need));
      const leaving = verb === 'start' ? [] : reach([name], dependents);
      for (const each of leaving) up.delete(each);
      if (verb !== 'stop' && !up.has(name)) for (const each of reach([name, ...leaving], pulls)) up.add(each);
      assert.equal(await world.run(verb, name), true);
      assert.deepEqual([...world.running].sort(), [...up].sort(), `${verb} ${name}`);
    }
    world.verify();
  }));

it('serial and parallel reach the same states, with providers and failures', () =>
  check(300, { failures: anyFailures }, async (given) => {
    const worlds = [1, Infinity].map((width) => Object.assign(checkedWorld(given), { width }));
    for (const { verb, name } of given.requests) {
      const [serial, parallel] = [await worlds[0].run(verb, name), await worlds[1].run(verb, name)];
      assert.deepEqual([parallel, worlds[1].states()], [serial, worlds[0].states()], `${verb} ${name}`);
    }
    for (const world of worlds) world.verify();
  }));

it('concurrent requests all end, in order, and succeed unless a script fails or a stop cancels them', () =>
  check(400, { failures: fc.oneof(NONE, anyFailures) }, async (given) => {
    const world = checkedWorld(given);
    const requests = given.requests.map(async ({ verb, name, delay, width }) => {
      await sleep(world.clock, delay);
      world.width = width;
      const caller = world.caller();
      return (await caller[verb](name)) || caller.messages.some((message) => message.includes('cancelled by a stop'));
    });
    const results = await world.finish(Promise.all(requests));
    world.verify();
    if (given.failing.length === 0) assert.ok(results.every(Boolean), world.messages.join('\n'));
  }));

it('after callers are killed at random, the next requests bring everything up and down', () =>
  check(200, {}, async (given) => {
    const { graph } = given;
    const world = checkedWorld(given);
    for (const { verb, name, delay } of given.requests) {
      const caller = world.caller();
      void caller[verb](name);
      await world.clock.advance(delay);
      caller.kill();
    }
    for (const verb of ['start', 'stop']) {
      for (const name of graph.names) assert.equal(await world.run(verb, name), true, world.messages.join('\n'));
      world.verify();
      assert.equal(world.running.size, verb === 'start' ? graph.names.length : 0);
    }
  }));

it('services in conflict never run together, whoever asks and whatever fails', () =>
  check(200, { conflicts: anyConflicts, transient: fc.array(anyIndex), failures: anyFailures }, async (given) => {
    const world = checkedWorld(given);
    const requests = given.requests.map(({ verb, name, delay }) =>
      sleep(world.clock, delay).then(() => world.caller()[verb](name)),
    );
    await world.finish(Promise.all(requests));
    world.verify();
    assert.doesNotMatch(world.messages.join('\n'), /gave up/);
  }));

it('a start is refused, and changes nothing, exactly when it needs two services in conflict', () =>
  check(200, { virtuals: false, conflicts: anyConflicts }, async (given) => {
    const world = checkedWorld(given);
    for (const { name } of given.requests) {
      const needed = reach([name], (each) => given.graph.needs[each]);
      const needsBoth = given.conflicts.some(
        ([one, other]) => one !== other && needed.includes(one) && needed.includes(other),
      );
      world.takeTrace();
      assert.equal(await world.run('start', name), !needsBoth, name);
      if (needsBoth) assert.equal(world.takeTrace(), '');
      else assert.ok(world.running.has(name));
    }
    world.verify();
  }));

it('a service that stops when unneeded runs only while it is asked for, needed or wanted', () =>
  check(200, { virtuals: false, transient: fc.array(anyIndex, { minLength: 3 }) }, async (given) => {
    const { names, needs, depends } = given.graph;
    const world = checkedWorld(given);
    const dependents = (need) => names.filter((other) => needs[other].includes(need));
    const asked = new Set();
    for (const { verb, name } of given.requests) {
      const before = new Set(world.running);
      assert.equal(await world.run(verb, name), true);
      if (verb === 'start' || (verb === 'restart' && !before.has(name))) asked.add(name);
      if (verb === 'stop') for (const each of reach([name], dependents)) asked.delete(each);
      for (const each of asked) assert.ok(world.running.has(each), `${each} was asked for`);
      const pulled = [...world.running].flatMap((each) => pulledBy(depends[each]).filter((other) => other !== each));
      for (const each of given.transient)
        assert.ok(!world.running.has(each) || asked.has(each) || pulled.includes(each), `${each} is unneeded`);
      if (verb === 'restart')
        for (const each of before) assert.ok(world.running.has(each), `${each} did not come back`);
    }
    world.verify();
  }));
