import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { ShutdownScheduler, parseShutdownTime } from '../../src/boot/shutdown-scheduler';
import { StepQueue } from '../../src/boot/step-queue';
import { chooseRunlevel, stepsToEnd } from '../../src/boot/steps';
import { kernelParameter } from '../../src/system/kernel-command-line';
import { FakeClock } from '../support/fake-clock';

const MINUTE = 60_000;
const request = (verb, minutes) => ({ verb, delayMs: minutes * MINUTE, isRecorded: true, message: '' });

function scheduler(clock = new FakeClock(), checkpoint = { steps: [] }) {
  const queue = new StepQueue(checkpoint);
  const said = [];
  const wall = {
    announce: ([line]) => said.push(line.replace('The system will ', '')),
    record: () => said.push('wtmp'),
  };
  return { clock, queue, said, scheduler: new ShutdownScheduler(queue, clock, wall) };
}

describe('a shutdown at a later time', () => {
  it('reminds, and comes on time though the date jumps', async () => {
    const { clock, queue, said, scheduler: it } = scheduler();
    it.request(request('reboot', 7));
    clock.jumpWall(60 * MINUTE);
    await clock.advance(7 * MINUTE - 1);
    assert.deepEqual(queue.checkpoint.steps, []);
    await clock.advance(1);
    assert.deepEqual(queue.checkpoint.steps, stepsToEnd('reboot'));
    const times = ['in 7 minutes', 'in 5 minutes', 'in 2 minutes', 'in 1 minute', 'now'];
    assert.deepEqual(said, [...times.map((time) => `reboot ${time}`), 'wtmp']);
  });

  it('gives way to a later request, and can be cancelled once', async () => {
    const { clock, queue, scheduler: it } = scheduler();
    it.request(request('reboot', 1));
    it.request(request('halt', 9));
    await clock.advance(8 * MINUTE);
    it.cancel('');
    assert.throws(() => it.cancel(''), /no shutdown/);
    assert.deepEqual([queue.checkpoint.steps, clock.pending], [[], 0]);
  });

  it('is carried on from the notes of a process that was killed', async () => {
    const first = scheduler();
    first.scheduler.request(request('poweroff', 10));
    const clock = new FakeClock();
    await clock.advance(9.5 * MINUTE);
    const { queue } = scheduler(clock, JSON.parse(JSON.stringify(first.queue.checkpoint)));
    await clock.advance(0.5 * MINUTE);
    assert.deepEqual(queue.checkpoint.steps, stepsToEnd('poweroff'));
  });

  it('cannot be turned back once it has begun', () => {
    const { queue, scheduler: it } = scheduler();
    it.request(request('poweroff', 0));
    it.request(request('reboot', 0));
    assert.throws(() => it.request(request('single', 0)), /already going down/);
    assert.deepEqual(queue.checkpoint.steps, stepsToEnd('poweroff'));
  });

  it('lapses when the system goes down for another reason', async () => {
    const { clock, queue, said, scheduler: it } = scheduler();
    it.request(request('single', 3));
    queue.update({ steps: stepsToEnd('poweroff') });
    await clock.advance(3 * MINUTE);
    assert.deepEqual(said, ['go to single-user mode in 3 minutes']);
    assert.deepEqual(queue.checkpoint.steps, stepsToEnd('poweroff'));
  });

  it('is given as now, minutes, or the next such time of day', () => {
    const wall = new Date(2026, 0, 15, 23, 30, 20).getTime();
    const times = { now: 0, 0: 0, '+5': 5 * MINUTE, '23:30': 0, '23:31': 40_000, '0:30': 60 * MINUTE - 20_000 };
    for (const [text, delay] of Object.entries(times)) assert.equal(parseShutdownTime(text, wall), delay, text);
    for (const text of ['', 'soon', '24:00', '1:5', '-5', '+1.5'])
      assert.throws(() => parseShutdownTime(text, wall), /not a time/);
  });
});

describe('the runlevel to boot into', () => {
  const exists = (name) => ['a', 'b', 'c', 'single', 'shutdown'].includes(name);
  const chosen = (args, softlevel, ...defaults) => chooseRunlevel([...args, softlevel, ...defaults], exists).runlevel;

  it('comes from the argument, softlevel= or the settings, in that order', () => {
    assert.deepEqual(
      [chosen(['splash', 'a'], 'b', 'c'), chosen(['splash'], 'b', 'c'), chosen([], 'gone', undefined, 'c'), chosen([])],
      ['a', 'b', 'c', 'default'],
    );
    assert.deepEqual([chosen(['S']), chosen(['1']), chosen(['shutdown'])], ['single', 'single', 'default']);
  });

  it("is not taken from inside another parameter's quotes", () => {
    assert.equal(kernelParameter('softlevel', 'softlevel=x softlevel="a" note="no softlevel=b" my.softlevel=c\n'), 'a');
  });
});
