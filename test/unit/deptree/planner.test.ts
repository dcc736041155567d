import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import fc from 'fast-check';
import { planStart } from '../../../src/deptree/plan-start';
import { planStop } from '../../../src/deptree/plan-stop';
import { servicesToLeave } from '../../../src/deptree/runlevel-change';
import { requiredBy } from '../../../src/model/plan';
import { SEED } from '../../support/property';
import { allStarted, anyGraph, anyIndex, inputOf, nameAt, treeOf } from './graphs';

const orderOf = ({ steps }) => steps.map(({ service }) => service).join(' ');
const stepOf = ({ steps }, name) => steps.find(({ service }) => service === name);
const listsOf = ({ requires }) => requires.flatMap(({ lists }) => lists);
const start = (depends, roots, input?) => planStart(treeOf(depends), inputOf(input), roots.split(' '));
const stop = (depends, roots, input?) =>
  planStop(treeOf(depends), inputOf({ states: allStarted(...Object.keys(depends)), ...input }), roots.split(' '));

describe('the words', () => {
  it('need and want bring a service along, use only an enabled one, and after none', () => {
    const depends = { app: 'need a; want b; use c d; after e', a: '', b: '', c: '', d: '', e: '' };
    const plan = start(depends, 'app', { enabled: ['c', 'e'] });
    assert.equal(orderOf(plan), 'a b c app');
    assert.deepEqual(listsOf(stepOf(plan, 'app')), [['a']]);
  });

  it('before and after order what is in the plan anyway', () => {
    assert.equal(orderOf(start({ a: 'after b', b: '', c: 'before b' }, 'a b c')), 'c b a');
  });

  it('a missing need is a refusal, and a missing soft dependency is nothing', () => {
    assert.match(stepOf(start({ a: 'need ghost' }, 'a'), 'a').refusal, /a needs service\(s\) ghost/);
    assert.equal(stepOf(start({ a: 'want ghost; use ghost; after ghost' }, 'a'), 'a').refusal, undefined);
  });

  it('!name takes a word back wherever it stands', () => {
    assert.equal(orderOf(start({ a: 'need !b b c', b: '', c: '' }, 'a')), 'c a');
  });

  it('a stop takes down only those that need the service', () => {
    assert.equal(
      orderOf(stop({ db: '', web: 'need db', top: 'need web', fan: 'use db; want db' }, 'db')),
      'top web db',
    );
  });

  it('waits for a service that another caller is starting, without acting on it', () => {
    const plan = start({ a: 'after b', b: '' }, 'a', { states: { b: 'starting' } });
    assert.equal(orderOf(plan), 'b a');
    assert.equal(stepOf(plan, 'b').watchOnly, true);
  });

  it('takes names that mean something to JavaScript', () => {
    const depends = Object.fromEntries([
      ['constructor', 'need __proto__'],
      ['__proto__', 'need 42'],
      ['42', ''],
    ]);
    assert.equal(orderOf(start(depends, 'constructor')), '42 __proto__ constructor');
  });
});

describe('providers', () => {
  const depends = { app: 'need net', eth: 'provide net', wifi: 'provide net' };
  const requires = (input) => listsOf(stepOf(start(depends, 'app', input), 'app'));

  it('prefers a running one, then an enabled one, then the first by name', () => {
    assert.deepEqual(requires({ states: allStarted('wifi') }), [['wifi']]);
    assert.deepEqual(requires({ enabled: ['wifi'] }), [['wifi']]);
    assert.deepEqual(requires({}), [['eth']]);
  });

  it('needs every enabled one when strict, and any one otherwise', () => {
    assert.deepEqual(requires({ enabled: ['eth', 'wifi'] }), [['eth'], ['wifi']]);
    assert.deepEqual(requires({ enabled: ['eth', 'wifi'], strict: false }), [['eth', 'wifi']]);
  });

  it('leaves a dependent up while another provider stands in', () => {
    assert.equal(orderOf(stop(depends, 'eth', { strict: false })), 'eth');
    assert.match(orderOf(stop(depends, 'eth wifi', { strict: false })), /^app /);
    assert.equal(orderOf(stop(depends, 'eth', { enabled: ['eth', 'wifi'] })), 'app eth');
  });

  it('are one group and one requirement, which all their dependents share', () => {
    const graph = { ...depends, web: 'need net' };
    const starts = start(graph, 'app eth web wifi', { enabled: ['eth', 'wifi'] });
    const stops = stop(graph, 'eth wifi');
    for (const [one, other, group] of [
      [stepOf(starts, 'app'), stepOf(starts, 'web'), ['eth', 'wifi']],
      [stepOf(stops, 'eth'), stepOf(stops, 'wifi'), ['app', 'web']],
    ]) {
      assert.deepEqual([one.after, one.afterGroups], [[], [group]]);
      assert.equal(one.afterGroups[0], other.afterGroups[0]);
      assert.equal(one.requires[0], other.requires[0]);
    }
  });

  it('come before a dependent if they are hotplugged, though another meets the need', () => {
    const input = { ...inputOf({ enabled: ['eth'] }), isHotplugged: (name) => name === 'wifi' };
    const plan = planStart(treeOf(depends), input, ['app', 'wifi']);
    assert.deepEqual([orderOf(plan), listsOf(stepOf(plan, 'app'))], ['eth wifi app', [['eth']]]);
  });

  it('on a loop give way one by one', () => {
    const graph = { app: 'after net', eth: 'provide net; need app', wifi: 'provide net' };
    const plan = start(graph, 'eth wifi');
    assert.equal(orderOf(plan), 'wifi app eth');
    assert.match(plan.warnings.join(), /cycle app -> eth -> app: .*"app after eth"/);
    const needing = start({ ...graph, app: 'need net' }, 'app', { enabled: ['eth', 'wifi'] });
    assert.match(stepOf(needing, 'app').refusal, /cycle: app -> eth -> app/);
    assert.equal(stepOf(needing, 'wifi').refusal, undefined);
  });

  it('lets a real service win over a virtual name', () => {
    assert.equal(orderOf(start({ ...depends, net: '' }, 'app')), 'net app');
  });
});

describe('cycles', () => {
  it('refuses a loop of needs with its path, and nothing beside it', () => {
    const plan = start({ a: 'need b', b: 'need c', c: 'need a', d: '' }, 'a d');
    for (const name of 'abc') assert.match(stepOf(plan, name).refusal, /cycle: a -> b -> c -> a/);
    assert.equal(stepOf(plan, 'd').refusal, undefined);
  });

  it('breaks a loop at its weakest edge, whichever service is asked for first', () => {
    for (const roots of ['a b c', 'c b a']) {
      const plan = start({ a: 'need b', b: 'want c', c: 'after a' }, roots);
      assert.equal(orderOf(plan), 'c b a');
      assert.match(plan.warnings.join(), /cycle .*"c after a"/);
    }
  });

  it('can stop services that need one another', () => {
    const { steps } = stop({ a: 'need b', b: 'need a' }, 'a');
    assert.equal(steps.length, 2);
    assert.deepEqual(listsOf(steps[0]), []);
  });
});

describe('wildcards', () => {
  it('put a service first or last', () => {
    assert.equal(orderOf(start({ a: 'after *', m: '', z: 'before *' }, 'a m z')), 'z m a');
  });

  it('give way silently to a named edge', () => {
    const plan = start({ first: 'before *; need disk', disk: '', other: '' }, 'other first');
    assert.equal(orderOf(plan), 'disk first other');
    assert.deepEqual(plan.warnings, []);
  });
});

describe('keywords', () => {
  it('keep a service out of a kind of system, where a need of it is met', () => {
    const depends = { app: 'need disk', disk: 'keyword -containers' };
    const plan = planStart(treeOf(depends, 'DOCKER'), inputOf(), ['app']);
    assert.equal(orderOf(plan), 'app');
    assert.equal(plan.steps[0].refusal, undefined);
    assert.equal(orderOf(start(depends, 'app')), 'disk app');
    assert.equal(treeOf({ disk: 'keyword -containers !-lxc' }, 'LXC').has('disk'), true);
  });

  it('-stop, -shutdown and rc_nostop decide what a change of runlevel leaves up', () => {
    const depends = { a: 'keyword -stop; need base', b: 'keyword -shutdown', base: '', c: '', d: '' };
    const active = Object.keys(depends);
    const leaving = (runlevel) =>
      servicesToLeave(treeOf(depends), inputOf({ states: allStarted(...active) }), {
        ...{ runlevel, active, enabled: [], neverStopped: ['c'] },
      });
    assert.deepEqual(leaving('other'), ['b', 'd']);
    assert.deepEqual(leaving('shutdown'), ['base', 'd']);
  });
});

describe('a chain 10,000 deep', () => {
  const names = Array.from({ length: 10_000 }, (_, index) => `s${index}`);
  const chain = Object.fromEntries(names.map((name, index) => [name, index ? `need s${index - 1}` : '']));

  it('starts and stops in order', () => {
    assert.equal(orderOf(start(chain, 's9999')), names.join(' '));
    assert.equal(orderOf(stop(chain, 's0')), names.toReversed().join(' '));
  });

  it('is refused in a short message when it is closed into a loop', () => {
    assert.match(start({ ...chain, s0: 'need s9999' }, 's0').steps[0].refusal, /^.{0,200}cycle.{0,200}$/);
  });
});

it('any plan lists each service once, after all that it waits for, with every need in order', () => {
  const anyRoots = fc.array(anyIndex, { minLength: 1, maxLength: 3 });
  const property = fc.property(
    anyGraph(),
    anyRoots,
    fc.array(anyIndex),
    fc.boolean(),
    (graph, asked, enabled, strict) => {
      const { names, needs, depends } = graph;
      const input = { enabled: enabled.map((index) => nameAt(graph, index)), strict };
      const roots = asked.map((index) => nameAt(graph, index)).join(' ');
      for (const plan of [start(depends, roots, input), stop(depends, roots, input)]) {
        const done = new Set();
        for (const step of plan.steps) {
          const { service, action, after, afterGroups, refusal } = step;
          const awaited = [...after, ...afterGroups.flat()];
          assert.equal(refusal, undefined);
          assert.ok(!done.has(service) && awaited.every((other) => done.has(other)));
          assert.ok(requiredBy(step).every((other) => awaited.includes(other)));
          const first =
            action === 'start'
              ? needs[service].filter((other) => other !== 'virtual')
              : names.filter((other) => needs[other].includes(service));
          assert.deepEqual(
            first.filter((other) => !after.includes(other)),
            [],
          );
          done.add(service);
        }
      }
    },
  );
  fc.assert(property, { seed: SEED, numRuns: 1000 });
});
