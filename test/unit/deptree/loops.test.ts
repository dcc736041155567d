import assert from 'node:assert/strict';
import { it } from 'node:test';
import { EDGE_KINDS } from '../../../src/deptree/deptree';
import { Ordering } from '../../../src/deptree/ordering';
import { shortestPath } from '../../../src/deptree/traverse';
import { forAll } from '../../support/property';

const pairOf = ({ from, to }) => `${from} ${to}`;

/** The rule as it is stated: one search for each edge, strongest first and then by name. */
function keptBySearching(edges) {
  const kept = [];
  const earlier = (service) => kept.flatMap(({ from, to }) => (from === service ? [to] : []));
  for (const kind of EDGE_KINDS)
    for (const edge of edges.filter((each) => each.kind === kind).sort((a, b) => (pairOf(a) < pairOf(b) ? -1 : 1)))
      if (edge.from !== edge.to && !shortestPath(edge.to, edge.from, earlier)) kept.push(edge);
  return new Set(kept.map(pairOf));
}

it('an edge gives way exactly when it closes a loop of stronger or earlier edges, in a group or not', () => {
  forAll(500, (random) => {
    const names = [...'abcdefgh'].slice(0, random.int(3, 8));
    const groups = [names.slice(0, 2), random.shuffle(names).slice(0, 3)];
    const edges = Array.from({ length: random.int(1, 16) }, () => ({
      from: random.pick(names),
      to: random.pick([...names, ...groups]),
      kind: random.pick(EDGE_KINDS),
    })).filter(({ from, to, kind }) => kind !== 'need' || [to].flat().every((need) => need < from));
    const ordering = new Ordering(names, edges);
    const kept = names.flatMap((from) => {
      const { after, afterGroups } = ordering.startsAfter(from);
      return [...after, ...afterGroups.flat()].map((to) => pairOf({ from, to }));
    });
    const spread = edges.flatMap((edge) => [edge.to].flat().map((to) => ({ ...edge, to })));
    assert.deepEqual(new Set(kept), keptBySearching(spread));
  });
});
