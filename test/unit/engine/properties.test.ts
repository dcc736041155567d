/** Random graphs and requests. The model is the set of running daemons, and the needs as they were generated. */
import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { sleep } from '../../../src/system/clock';
import { SEED } from '../../support/property';
import { anyGraph, anyIndex, nameAt } from '../deptree/graphs';
import { World } from './world';

const anyRequest = fc.record({
  verb: fc.constantFrom('start', 'start', 'stop', 'restart'),
  service: anyIndex,
  /** When it is made, or how long its caller lives. */
  delay: fc.nat(100),
  width: fc.constantFrom(1, Infinity),
});

function check(numRuns, { virtuals = true, failures = fc.constant([]) }, property) {
  const anyCase = fc.record({
    graph: anyGraph({ virtuals }),
    requests: fc.array(anyRequest, { minLength: 1, maxLength: 12, size: 'max' }),
    failures,
    enabled: fc.array(anyIndex, { maxLength: virtuals ? 6 : 0 }),
    strict: fc.boolean(),
    durations: fc.array(fc.nat(30), { minLength: 1, maxLength: 7 }),
  });
  const named = anyCase.map(({ graph, requests, failures, enabled, ...rest }) => ({
    ...rest,
    graph,
    requests: requests.map(({ service, ...request }) => ({ ...request, name: nameAt(graph, service) })),
    failing: failures.map(([action, index]) => `${action} ${nameAt(graph, index)}`),
    enabled: new Set(enabled.map((index) => nameAt(graph, index))),
  }));
  return fc.assert(fc.asyncProperty(named, property), { seed: SEED, numRuns });
}

const anyFailures = fc.array(fc.tuple(fc.constantFrom('start', 'stop'), anyIndex), { maxLength: 2 });

/** A world that checks each action against the model as it begins. */
function checkedWorld({ graph: { names, needs, providers, depends }, failing, enabled, strict, durations }) {
  const world = Object.assign(new World(depends), { enabled, strict });
  const { running, acting } = world;
  const isUp = (name) => running.has(name) && !acting.has(name);
  const violations = [];
  world.script = ({ service: { name }, action }) => {
    const expect = (holds, what) => holds || violations.push(`${name} ${what}, after ${world.trace.join(' ')}`);
    expect(!acting.has(name), 'has two actions at once');
    if (action === 'start') {
      expect(!running.has(name), 'runs twice');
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

it('requests in turn reach the states of a simple model', () =>
  check(300, { virtuals: false }, async (given) => {
    const { names, needs, depends } = given.graph;
    const world = checkedWorld(given);
    const up = new Set();
    const reach = (roots, next) => {
      const reached = new Set(roots);
      for (const name of reached) for (const other of next(name)) reached.add(other);
      return [...reached];
    };
    const pulls = (name) => [...depends[name].matchAll(/(?:need|want) (\w+)/g)].map((match) => match[1]);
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

it('concurrent requests all end, in order, and succeed unless a script fails', () =>
  check(400, { failures: fc.oneof(fc.constant([]), anyFailures) }, async (given) => {
    const world = checkedWorld(given);
    const requests = given.requests.map(async ({ verb, name, delay, width }) => {
      await sleep(world.clock, delay);
      world.width = width;
      return world.caller()[verb](name);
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
