/** Random graphs and requests. The model is the set of running daemons, and the needs as they were generated. */
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { sleep } from '../../../src/system/clock';
import { seeded } from '../../support/random';
import { randomGraph } from '../deptree/graphs';
import { World } from './world';

async function forSeeds(runs, property) {
  for (let seed = 1; seed <= runs; seed++)
    await property(seeded(seed)).catch((cause) => Promise.reject(new Error(`seed ${seed}: ${cause}`, { cause })));
}

/** A world that checks each action against the model as it begins. */
function checkedWorld({ names, needs, providers, depends }, random, failing = []) {
  const world = new World(depends);
  const { running, acting } = world;
  const isUp = (name) => running.has(name) && !acting.has(name);
  const violations = [];
  world.script = ({ service: { name }, action }) => {
    const check = (holds, what) => holds || violations.push(`${name} ${what}, after ${world.trace.join(' ')}`);
    check(!acting.has(name), 'has two actions at once');
    if (action === 'start') {
      check(!running.has(name), 'runs twice');
      for (const need of needs[name])
        check(need === 'virtual' ? providers.some(isUp) : isUp(need), `starts before ${need}`);
    } else {
      const isLast = providers.includes(name) && !providers.some((other) => other !== name && isUp(other));
      for (const other of names.filter((each) => running.has(each)))
        check(!needs[other].includes(name) && !(isLast && needs[other].includes('virtual')), `stops under ${other}`);
    }
    return sleep(world.clock, random.int(0, 30)).then(() => failing.includes(`${action} ${name}`) && 'it fails');
  };
  const verify = () => {
    assert.deepEqual(violations, []);
    for (const name of names) assert.equal(world.store.stateOf(name), running.has(name) ? 'started' : 'stopped', name);
    assert.ok(world.store.all().every(({ lock }) => !lock));
  };
  return Object.assign(world, { verify });
}

const randomRequests = (random, { names }, most) =>
  Array.from({ length: random.int(1, most) }, () => [
    random.pick(['start', 'start', 'stop', 'restart']),
    random.pick(names),
  ]);

const randomFailures = (random, { names }) =>
  names.flatMap((name) => ['start', 'stop'].filter(() => random.chance(0.08)).map((verb) => `${verb} ${name}`));

function randomSettings(random, { names }) {
  return { strict: random.chance(0.5), enabled: new Set(names.filter(() => random.chance(0.4))) };
}

it('requests in turn reach the states of a simple model', () =>
  forSeeds(300, async (random) => {
    const graph = randomGraph(random, { virtuals: false });
    const { names, needs, depends } = graph;
    const world = checkedWorld(graph, random);
    const up = new Set();
    const reach = (roots, next) => {
      const reached = new Set(roots);
      for (const name of reached) for (const other of next(name)) reached.add(other);
      return [...reached];
    };
    const pulls = (name) => [...depends[name].matchAll(/(?:need|want) (\w+)/g)].map((match) => match[1]);
    for (const [verb, name] of randomRequests(random, graph, 10)) {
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
  forSeeds(300, async (random) => {
    const graph = randomGraph(random);
    const [failing, settings] = [randomFailures(random, graph), randomSettings(random, graph)];
    const worlds = [1, Infinity].map((width) =>
      Object.assign(checkedWorld(graph, random, failing), settings, { width }),
    );
    for (const request of randomRequests(random, graph, 10)) {
      const [serial, parallel] = [await worlds[0].run(...request), await worlds[1].run(...request)];
      assert.deepEqual([parallel, worlds[1].states()], [serial, worlds[0].states()], request.join(' '));
    }
    for (const world of worlds) world.verify();
  }));

it('concurrent requests all end, in order, and succeed unless a script fails', () =>
  forSeeds(400, async (random) => {
    const graph = randomGraph(random);
    const failing = random.chance(0.3) ? randomFailures(random, graph) : [];
    const world = Object.assign(checkedWorld(graph, random, failing), randomSettings(random, graph));
    const requests = randomRequests(random, graph, 12).map(async ([verb, name]) => {
      await sleep(world.clock, random.int(0, 100));
      world.width = random.pick([1, Infinity]);
      return world.caller()[verb](name);
    });
    const results = await world.finish(Promise.all(requests));
    world.verify();
    if (failing.length === 0) assert.ok(results.every(Boolean), world.messages.join('\n'));
  }));

it('after callers are killed at random, the next requests bring everything up and down', () =>
  forSeeds(200, async (random) => {
    const graph = randomGraph(random);
    const world = Object.assign(checkedWorld(graph, random), randomSettings(random, graph));
    for (const [verb, name] of randomRequests(random, graph, 6)) {
      const caller = world.caller();
      void caller[verb](name);
      await world.clock.advance(random.int(0, 80));
      caller.kill();
    }
    for (const verb of ['start', 'stop']) {
      for (const name of graph.names) assert.equal(await world.run(verb, name), true, world.messages.join('\n'));
      world.verify();
      assert.equal(world.running.size, verb === 'start' ? graph.names.length : 0);
    }
  }));
