import assert from 'node:assert/strict';
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { it } from 'node:test';
import { Journal } from '../../../src/insight/journal';
import { userRoot } from '../../../src/roots/root';
import { FullHistory } from '../../../src/store/history/full-history';
import { Archive } from '../../../src/store/history/archive';
import { History, MOST_EVENTS } from '../../../src/store/history/history';
import { Logs } from '../../../src/store/logs/logs';
import { openStore } from '../../../src/store/open-store';
import { MIGRATIONS, migrate } from '../../../src/store/records/schema';
import { systemClock } from '../../../src/system/clock';
import { CHECKOUT } from '../../support/requirements';
import Sqlite from '../../support/sqlite';

function setUp(test) {
  const home = mkdtempSync(`${tmpdir()}/unitrc-`);
  test.after(() => rmSync(home, { recursive: true }));
  const root = userRoot({ HOME: home, XDG_RUNTIME_DIR: `${home}/session` });
  function command(work) {
    const store = openStore(root, assert.fail);
    const result = work(store);
    store.close();
    return result;
  }
  return {
    root,
    disk: root.logFolders[0],
    command,
    note: (cause) => command((store) => new History(store, systemClock).note('web', 'started', cause)),
    causes: (filter) => command((store) => new FullHistory(root, store).events(filter).map(({ cause }) => cause)),
    boots: () => command((store) => new FullHistory(root, store).boots()),
    reboot: () => rmSync(root.run, { recursive: true }),
  };
}

it('a new run folder and a stale one each begin a boot, and a rebuilt store does not', (test) => {
  const { root, note, causes, boots, reboot } = setUp(test);
  note('a');
  reboot();
  note('b');
  for (const suffix of ['', '-wal', '-shm']) rmSync(`${root.secret}/state.db${suffix}`, { force: true });
  note('c');
  writeFileSync(`${root.run}/boot`, 'earlier 0');
  note('d');
  assert.deepEqual(causes(), ['a', 'b', 'c', 'd']);
  const [first, second, third, ...more] = boots();
  assert.deepEqual([first.ended, second.ended, third.ended, more], [second.began, third.began, undefined, []]);
});

it('what was copied to a folder that a mount then hides is copied again, once', (test) => {
  const { disk, note, causes, reboot } = setUp(test);
  note('earlier boot');
  reboot();
  renameSync(disk, `${disk}.unmounted`);
  note('before the mount');
  rmSync(disk, { recursive: true });
  renameSync(`${disk}.unmounted`, disk);
  assert.deepEqual(causes(), ['earlier boot', 'before the mount']);
  note('after it');
  reboot();
  assert.deepEqual(causes(), ['earlier boot', 'before the mount', 'after it']);
});

for (let version = 1; version < MIGRATIONS.length; version++) {
  it(`the history of format ${version} reaches the disk whole at the first command, even a query`, (test) => {
    const { root, command, causes, boots, reboot } = setUp(test);
    mkdirSync(root.secret, { recursive: true });
    const old = new Sqlite(`${root.secret}/state.db`);
    migrate(old, MIGRATIONS.slice(0, version));
    old.exec(`INSERT INTO meta VALUES ('imported', 'yes');
      WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 2000)
      INSERT INTO history (time, service, kind, cause) SELECT n, 'web', 'exited', n FROM numbers`);
    old.close();
    command(() => {});
    reboot();
    assert.deepEqual(
      causes(),
      Array.from({ length: 2000 }, (_, at) => String(at + 1)),
    );
    assert.equal(boots()[0].began, 1);
  });
}

it('the first archive that was released opens', (test) => {
  const { disk, note, causes, boots } = setUp(test);
  mkdirSync(disk, { recursive: true });
  copyFileSync(`${CHECKOUT}/test/fixtures/history-v4.db`, `${disk}/history.db`);
  note('today');
  assert.deepEqual(causes({ kinds: ['exited', 'started'] }), ['it was killed by SIGKILL', 'today']);
  assert.equal(boots().length, 2);
});

it("a flood of events drops the oldest, but not a job's last success and failure", (test) => {
  const { command, causes, reboot } = setUp(test);
  command((store) => {
    const history = new History(store, systemClock);
    store.transaction(() => {
      for (const [kind, cause] of [
        ['ran', 'old'],
        ['ran', 'good'],
        ['run failed', 'bad'],
      ])
        history.note('backup', kind, cause);
      for (let count = 0; count < MOST_EVENTS + 500; count++) history.note('web', 'exited', '');
    });
  });
  reboot();
  assert.deepEqual(causes({ services: ['backup'] }), ['good', 'bad']);
});

it('lines that waited for the disk come before later ones, and leave the run folder', (test) => {
  const { root, disk, command } = setUp(test);
  const logs = new Logs(root);
  mkdirSync(`${disk}/..`, { recursive: true });
  rmSync(disk, { recursive: true, force: true });
  writeFileSync(disk, 'no folder');
  command(() => {});
  for (const service of ['fsck', 'udev']) logs.append(service, 'stdout', 0, ['early']);
  rmSync(disk);
  logs.append('udev', 'stdout', 1, ['late']);
  command((store) => store.save());
  const words = (service) => readFileSync(`${disk}/${service}.log`, 'utf8').match(/\w+$/gm);
  assert.deepEqual([words('fsck'), words('udev')], [['early'], ['early', 'late']]);
  assert.deepEqual(
    readdirSync(root.logFolders[1]).filter((name) => name.includes('.log')),
    [],
  );
});

it('the empty file that a full disk leaves is read as no archive, with no write', (test) => {
  const { root, disk } = setUp(test);
  mkdirSync(disk, { recursive: true });
  writeFileSync(`${disk}/history.db`, '');
  assert.equal(new Archive(root, assert.fail).read(assert.fail), undefined);
  assert.equal(readFileSync(`${disk}/history.db`).length, 0);
});

it("events that follow a power cut are kept, though they get the ids of the store's lost ones", (test) => {
  const { root, note, causes, command, reboot } = setUp(test);
  for (const cause of ['a', 'b']) note(cause);
  command((store) => store.run("DELETE FROM history WHERE cause = 'b'"));
  writeFileSync(`${root.run}/boot`, 'earlier 0');
  note('c');
  reboot();
  assert.deepEqual(causes(), ['a', 'b', 'c']);
});

it("reports know a job's last success and a daemon's last exit after a reboot", (test) => {
  const { root, command, reboot } = setUp(test);
  const note = (kind, cause) => command((store) => new History(store, systemClock).note('app', kind, cause));
  note('ran', 'old');
  note('ran', 'good');
  note('exited', 'crash');
  reboot();
  note('run failed', 'bad');
  const ends = command((store) => {
    const journal = new Journal({ root, clock: systemClock }, store);
    return [['ran'], ['exited'], ['ran', 'run failed']].map((kinds) => journal.lastEnd('app', ...kinds).cause);
  });
  assert.deepEqual(ends, ['good', 'crash', 'bad']);
});
