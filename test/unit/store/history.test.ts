import assert from 'node:assert/strict';
import { it } from 'node:test';
import { History } from '../../../src/store/history/history';
import { systemClock } from '../../../src/system/clock';
import { memoryStore } from '../../support/memory-store';

it('a follower of the history hears of each change once, and knows when it has lost track', () => {
  const store = memoryStore();
  const history = new History(store, systemClock);
  const changes = history.follow();
  const note = (service) => history.note(service, 'started', 'a test');
  note('a');
  assert.equal(changes(), undefined);
  note('b');
  note('c');
  assert.deepEqual([changes(), changes()], [['b', 'c'], []]);

  const rolledBack = () => {
    note('d');
    assert.deepEqual(changes(), ['d']);
    throw new Error('undone');
  };
  assert.throws(() => store.transaction(rolledBack), /undone/);
  note('e');
  assert.deepEqual([changes(), changes()], [undefined, []]);
});
