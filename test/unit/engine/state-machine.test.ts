import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { blankRecord } from '../../../src/model/state';
import {
  began,
  enter,
  startEnded,
  stopEnded,
  supervisorGaveUp,
  zapped,
} from '../../../src/store/records/state-machine';

const holder = { pid: 7, startTime: 1 };

function recordIn(state, action?) {
  const record = { ...blankRecord('s'), state, hotplugged: true, values: { key: 'value' }, exports: { A: 'b' } };
  record.daemons.push({ kind: 'supervised', run: '1', argv: [], launchedAt: 1, selector: {} });
  if (action) began(record, { action, holder }, 10);
  return record;
}

describe('the state machine', () => {
  for (const [from, action, succeeds, to] of [
    ['stopped', 'start', true, 'started'],
    ['stopped', 'start', false, 'stopped'],
    ['inactive', 'start', true, 'started'],
    ['inactive', 'start', false, 'inactive'],
    ['started', 'stop', true, 'stopped'],
    ['started', 'stop', false, 'started'],
    ['inactive', 'stop', true, 'stopped'],
    ['inactive', 'stop', false, 'inactive'],
  ]) {
    it(`${from}: a ${action} that ${succeeds ? 'succeeds' : 'fails'} leads to ${to}`, () => {
      const record = recordIn(from, action);
      assert.deepEqual([record.state, record.since], [action === 'start' ? 'starting' : 'stopping', 10]);
      (action === 'start' ? startEnded : stopEnded)(record, succeeds, 20);
      assert.deepEqual([record.state, record.since, record.lock], [to, 20, undefined]);
      // A failed start does not take the device away.
      const left = action === 'start' && { hotplugged: true };
      if (to === 'stopped') assert.deepEqual(record, { ...blankRecord('s'), since: 20, ...left });
      else assert.equal(record.daemons.length, 1);
    });
  }

  it('lets a script mark itself inactive, however its start ends', () => {
    for (const succeeds of [true, false]) {
      const record = recordIn('stopped', 'start');
      enter(record, 'inactive', 15);
      startEnded(record, succeeds, 20);
      assert.deepEqual([record.state, record.since], ['inactive', 15]);
    }
  });

  it('makes a stop from the background inactive, and keeps a restart hotplugged', () => {
    const [background, restarted] = [recordIn('started', 'stop'), recordIn('started', 'stop')];
    stopEnded(background, true, 20, { background: true });
    stopEnded(restarted, true, 20, { keepHotplugged: true });
    assert.deepEqual([background.state, restarted.state, restarted.hotplugged], ['inactive', 'stopped', true]);
  });

  it("zap forgets the run but not another caller's lock", () => {
    const record = recordIn('started', 'stop');
    zapped(record, 20);
    assert.deepEqual(record, { ...blankRecord('s'), since: 20, lock: { action: 'stop', holder } });
  });

  it('keeps the reason why a supervisor gave up until the next start, and leaves a stop to its caller', () => {
    const [record, stopping] = [recordIn('started'), recordIn('started', 'stop')];
    for (const each of [record, stopping]) supervisorGaveUp(each, 'too often', 20);
    assert.deepEqual([record.state, record.failure, stopping.state], ['stopped', 'too often', 'stopping']);
    began(record, { action: 'start', holder }, 30);
    assert.equal(record.failure, undefined);
  });
});
