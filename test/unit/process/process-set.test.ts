import assert from 'node:assert/strict';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { it } from 'node:test';
import { settled } from '../../../src/process/membership';
import { ProcessSet } from '../../../src/process/process-set';
import { withMark } from '../../../src/system/marks';
import { FakeProc } from './fake-proc';

const env = { RC_SVCNAME: 'app' };
const launch = { exec: '/bin/daemon', argv: ['/bin/daemon'], launchedAt: 100, selector: {} };
const UNLIMITED = [{ name: 'locks', soft: 'unlimited', hard: 'unlimited' }];
const pids = (ids) => ids.map(({ pid }) => pid);
const membersOf = (daemon) => pids(ProcessSet.of('app', daemon).members());
const mainOf = (daemon) => ProcessSet.of('app', daemon).main()?.pid;
const markOf = (service, selector = {}) => withMark({}, service, selector, UNLIMITED).limits[0].soft;

function pidfileNaming(test, pid, mode = 0o644) {
  const folder = mkdtempSync(`${tmpdir()}/pidfile-`);
  test.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(`${folder}/pid`, `${pid}\n`);
  chmodSync(`${folder}/pid`, mode);
  return `${folder}/pid`;
}

it("a run holds its daemon's workers and not its logins, also after a crash", (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'foreground', process: proc.add(10, { env }), pidfile: pidfileNaming(test, 10) };
  proc.add(11, { parent: 10, session: 10, env, argv: ['worker'] });
  proc.add(12, { parent: 10, env, argv: ['daemon: ann@pts/0'] });
  assert.deepEqual(membersOf(daemon), [10, 11]);
  assert.deepEqual(membersOf({ ...daemon, sparesGroup: true }), [10]);
  assert.equal(mainOf(daemon), 10);
  proc.exit(10);
  assert.equal(ProcessSet.isRunning('app', daemon), false);
  assert.deepEqual(membersOf(daemon), [11]);
});

it("a stranger that has got a dead daemon's pid, or its group, is no member", (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'foreground', process: { pid: 10, startTime: 100 } };
  proc.add(10, { startTime: 500, argv: ['/bin/stranger'] });
  proc.add(11, { startTime: 500, session: 10, argv: ['/bin/stranger'] });
  assert.deepEqual(membersOf({ ...daemon, pidfile: pidfileNaming(test, 10) }), []);
  proc.exit(10);
  assert.deepEqual(membersOf(daemon), []);
  assert.deepEqual(membersOf({ ...daemon, kind: 'supervised' }), []);
  proc.add(11, { startTime: 500, session: 10, env });
  assert.deepEqual(membersOf({ ...daemon, kind: 'supervised' }), [11]);
});

it('a pidfile says which member is the main one', (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'forking', process: proc.add(10) };
  proc.add(20, { parent: 10, session: 10, startTime: 900 });
  proc.add(30, { startTime: 900 });
  assert.equal(mainOf({ ...daemon, pidfile: pidfileNaming(test, 20) }), 20);
  assert.equal(mainOf({ ...daemon, pidfile: pidfileNaming(test, 30) }), 10);
});

it('a pidfile names a process outside the run only if that may be the daemon, started by hand', (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'forking', process: { pid: 10, startTime: 100 } };
  const cases = [
    [{}, 0o644, 20],
    [{}, 0o666, undefined],
    [{ argv: ['/bin/other'] }, 0o644, undefined],
    [{ startTime: 99 }, 0o644, undefined],
    [{ cgroup: 'other' }, 0o644, undefined],
  ];
  for (const [fields, mode, expected] of cases) {
    proc.add(20, { startTime: 900, ...fields });
    assert.equal(mainOf({ ...daemon, pidfile: pidfileNaming(test, 20, mode) }), expected, JSON.stringify(fields));
  }
});

it('a daemon with no name and no environment is found by its cgroup, or else by its mark', (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'forking', left: [], isSole: true };
  const argv = ['renamed'];
  proc.add(20, { argv, locks: markOf('app') });
  proc.add(21, { argv, locks: markOf('other') });
  proc.add(22, { argv, locks: markOf('app', { RC_ROOT: '/project' }) });
  proc.add(23, { argv, locks: markOf('app'), env: { RC_SVCNAME: 'other' } });
  proc.add(24, { argv, locks: markOf('app'), startTime: 99 });
  proc.add(25, { argv: ['unitrc-keeper'], locks: markOf('app') });
  proc.add(30, { argv, cgroup: 'app' });
  assert.deepEqual(membersOf(daemon), [20]);
  proc.hasCgroups = true;
  assert.deepEqual(membersOf(daemon), [30]);
});

it('a limit on file locks that somebody has set is not replaced by the mark', () => {
  const set = [{ name: 'locks', soft: '64', hard: 'unlimited' }];
  assert.deepEqual(withMark({}, 'app', {}, set), {});
  assert.deepEqual(withMark({ limits: set }, 'app', {}, UNLIMITED), { limits: set });
  assert.equal(withMark({}, 'app', {}, [{ ...set[0], soft: markOf('other') }]).limits[0].soft, markOf('app'));
});

it("a wrapper's helper is a member, and never the daemon", (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'foreground', process: { pid: 10, startTime: 100 } };
  proc.add(20, { env, argv: ['/bin/helper'] });
  assert.equal(mainOf({ ...daemon, helperSessions: [] }), 20);
  assert.equal(ProcessSet.isRunning('app', { ...daemon, helperSessions: [20] }), false);
  assert.deepEqual(membersOf({ ...daemon, helperSessions: [20] }), [20]);
});

it('a process that cannot be read is not taken for dead', (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'foreground', process: proc.add(10) };
  proc.failing = '/proc/10/stat';
  assert.throws(() => ProcessSet.isRunning('app', daemon), { code: 'EIO' });
});

it('a run is empty when its last member has gone, even one that was forked late', async (test) => {
  const proc = new FakeProc(test);
  const set = ProcessSet.of('app', { ...launch, kind: 'supervised', run: '1', process: proc.add(10) });
  const emptied = set.emptied().then(() => proc.processes.has(11));
  proc.add(11, { parent: 10, session: 10 });
  proc.exit(10);
  await set.emptied(Promise.resolve());
  setTimeout(() => proc.exit(11), 50);
  assert.equal(await emptied, false);
});

it("a wrapper's daemon is found while it is still to detach, and behind a subshell", (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'foreground', process: { pid: 10, startTime: 100 }, helperSessions: [] };
  proc.add(20, { env, session: 10, argv: ['setsid', '/bin/daemon'] });
  assert.equal(mainOf(daemon), 20);
  proc.add(20, { env, session: 10, argv: ['/bin/sh'] });
  proc.add(21, { env, parent: 20 });
  assert.equal(mainOf(daemon), 21);
});

it('a process that detaches after its set was made is still a member', (test) => {
  const proc = new FakeProc(test);
  const daemon = { ...launch, kind: 'foreground', process: { pid: 10, startTime: 100 }, helperSessions: [] };
  proc.add(20, { env, session: 10 });
  const set = ProcessSet.of('app', daemon);
  proc.add(20, { env });
  assert.deepEqual(pids(set.members()), [20]);
});

for (const [where, daemon] of [
  ['a cgroup', { ...launch, kind: 'forking', left: [], isSole: true }],
  ['a search by program', { ...launch, kind: 'foreign' }],
  ['a process group', { ...launch, kind: 'supervised', process: { pid: 10, startTime: 100 } }],
])
  it(`a process that forks and exits after the listing of ${where} is not lost`, async (test) => {
    await new Promise(setImmediate);
    const proc = new FakeProc(test);
    const fields = daemon.kind === 'foreign' ? { session: 10 } : { session: 10, cgroup: 'app' };
    proc.hasCgroups = true;
    proc.add(20, fields);
    const read = proc.read.bind(proc);
    proc.read = (path) => {
      if (path === '/proc/20/stat') {
        proc.add(21, fields);
        proc.exit(20);
      }
      return read(path);
    };
    assert.deepEqual(membersOf(daemon), [21]);
  });

it('a process that gets no processor for seconds has not settled', async () => {
  let now = 0;
  const after = (milliseconds, then) => {
    now += milliseconds;
    setImmediate(then);
    return () => {};
  };
  const list = () => [{ pid: 20, cpuTicks: 0, isBusy: now < 3000, session: now < 3000 ? 10 : 20 }];
  const [{ session }] = await settled({ now: () => now, after }, list);
  assert.equal(session, 20);
});
