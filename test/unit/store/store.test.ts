import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import Sqlite from '../../support/sqlite';
import { blankRecord } from '../../../src/model/state';
import { Database, isSound, removeDatabase } from '../../../src/store/records/database';
import { History, MOST_EVENTS } from '../../../src/store/history/history';
import { MirrorReader } from '../../../src/store/mirror/reader';
import { MirrorWriter } from '../../../src/store/mirror/writer';
import { openStore } from '../../../src/store/open-store';
import { addExports } from '../../../src/store/records/exports';
import { recordsOf } from '../../../src/store/records/records';
import { MIGRATIONS, migrate, schemaVersion } from '../../../src/store/records/schema';
import { projectRoot } from '../../../src/roots/root';
import { FakeClock } from '../../support/fake-clock';
import { memoryStore } from '../../support/memory-store';
import { Project, inPrivate } from '../../support/project';
import { forAll } from '../../support/property';

describe('migrations', () => {
  const ADD_COLUMN = "ALTER TABLE services ADD COLUMN note TEXT NOT NULL DEFAULT 'none'";
  const apply = (database, migrations) => database.transaction(() => migrate(database, migrations))();
  function present() {
    const database = new Sqlite(':memory:');
    apply(database, MIGRATIONS);
    database.exec("INSERT INTO services (name, state, record) VALUES ('web', 'started', '{}')");
    return database;
  }

  it('take the facts that format 2 left to the history into the records', () => {
    const database = new Sqlite(':memory:');
    apply(database, MIGRATIONS.slice(0, 2));
    for (const name of ['booted', 'manual']) {
      const record = JSON.stringify({ ...blankRecord(name), state: 'started' });
      database.prepare("INSERT INTO services VALUES (?, 'started', ?)").run(name, record);
    }
    database.exec(`
      INSERT INTO requests (id, description, runlevel, began) VALUES (1, '', 'default', 0), (2, '', NULL, 0);
      INSERT INTO history (time, service, kind, cause, request) VALUES
        (0, 'booted', 'starting', '', 1), (0, 'booted', 'stopping', '', 2), (0, 'booted', 'starting', '', 2),
        (0, 'manual', 'starting', '', 2), (0, 'manual', 'started', '', 2), (0, 'manual', 'exited', '', NULL),
        (0, 'broken', 'start failed', 'no such user', 2)`);
    apply(database, MIGRATIONS);
    const [booted, broken, manual] = database
      .prepare('SELECT record FROM services ORDER BY name')
      .all()
      .map(({ record }) => JSON.parse(record));
    assert.deepEqual([booted.fromRunlevel, manual.fromRunlevel, manual.exitsNoted], [true, undefined, 1]);
    assert.deepEqual(broken.failedAction, { action: 'start', message: 'no such user', isDismissed: false });
  });

  it('run once each, in order, and keep the rows', () => {
    const database = present();
    const later = [...MIGRATIONS, ADD_COLUMN, "UPDATE services SET note = note || '!'"];
    apply(database, later);
    apply(database, later);
    assert.equal(schemaVersion(database, later), later.length);
    assert.deepEqual(database.prepare('SELECT name, note FROM services').all(), [{ name: 'web', note: 'none!' }]);
  });

  it("give version 1's failures the reasons that its words stood for", () => {
    const events = [
      ['start failed', 'cannot start web as db would not start', 'refused'],
      ['start failed', 'cannot start web: its needs form a cycle: web -> db -> web', 'refused'],
      ['start failed', 'web needs service(s) db', 'refused'],
      ['start failed', 'web is masked; "unitrc unmask web" allows it again', 'refused'],
      ['stop failed', 'cannot stop web as proxy is still up', 'refused'],
      ['start failed', 'web: start interrupted', 'interrupted'],
      ['stop failed', 'its caller was killed', 'abandoned'],
      ['stop failed', 'web: stop timed out after 0.5 s', 'timeout'],
      ['start failed', 'start() returned 1', 'error'],
      ['stop failed', 'web: 1 process(es) refused to stop', 'error'],
      ['unhealthy', 'its check timed out after 5 s', null],
      ['started', 'rc-service web start', null],
    ];
    const database = new Sqlite(':memory:');
    apply(database, MIGRATIONS.slice(0, 1));
    const insert = database.prepare("INSERT INTO history (time, service, kind, cause) VALUES (0, 'web', ?, ?)");
    for (const [kind, cause] of events) insert.run(kind, cause);
    apply(database, MIGRATIONS);
    const migrated = database.prepare("SELECT kind, cause, details ->> 'reason' FROM history ORDER BY id");
    assert.deepEqual(migrated.raw().all(), events);
  });

  it('change nothing when one fails', () => {
    const database = present();
    const before = database.serialize();
    assert.throws(() => apply(database, [...MIGRATIONS, ADD_COLUMN, 'DROP TABLE absent']), /no such table/);
    assert.deepEqual(database.serialize(), before);
  });

  it('refuse a newer version, and leave its file as it was', async (test) => {
    const project = new Project(test);
    project.traced('web');
    await project.run('rc-service', 'web', 'start');
    const path = project.path(inPrivate('state.db'));
    const database = new Sqlite(path);
    database.pragma('user_version = 99');
    database.close();
    const before = readFileSync(path);
    const { status, stderr } = await project.run('rc-service', 'web', 'stop');
    assert.equal(status, 1);
    assert.match(stderr, /^ \* .*state\.db has schema version 99, from a newer unitrc[^\n]*\n$/);
    // As when a full disk keeps SQLite from opening it.
    assert.throws(() => removeDatabase(path), /version 99/);
    assert.deepEqual(readFileSync(path), before);
    assert.equal(project.trace(), '+web');
  });
});

describe('the store', () => {
  it('keeps nothing of a change that throws', () => {
    const store = memoryStore();
    assert.throws(() => store.update('web', (record) => ((record.state = 'started'), assert.fail())));
    assert.deepEqual(store.get('web'), blankRecord('web'));
  });

  it('lists what it and others have written since its last list, and nothing that was rolled back', (test) => {
    const root = projectRoot(new Project(test).root);
    const [store, other] = [1, 2].map(() => openStore(root, assert.fail));
    const plug = (into, name) => into.update(name, (record) => (record.hotplugged = true));
    const names = () => store.all().map(({ name }) => name);
    assert.deepEqual(names(), []);
    plug(other, 'db');
    assert.deepEqual(names(), ['db']);
    const earlier = store.snapshot();
    plug(store, 'web');
    assert.deepEqual(names(), ['db', 'web']);
    assert.deepEqual(earlier('web'), blankRecord('web'));
    const undone = () => {
      plug(store, 'cache');
      throw new Error(names().join());
    };
    assert.throws(() => store.transaction(undone), /cache,db,web/);
    assert.deepEqual(names(), ['db', 'web']);
    for (const each of [store, other]) each.close();
  });

  it('never edits a record that it has given out', () => {
    const { store, services, daemons } = recordsOf(memoryStore(), new FakeClock());
    const id = { pid: 7, startTime: 1 };
    const changes = [
      () => services.beginAction('web', { action: 'start', holder: id }, ''),
      () => services.setRunner('web', id),
      () => services.takeOverLock('web', { pid: 8, startTime: 1 }),
      () => services.setValue('web', 'port', '80'),
      () => addExports(store, 'web', { PORT: '80' }),
      () => daemons.add('web', { kind: 'supervised', run: 'old', argv: [] }, '/etc/init.d/web'),
      () => daemons.supervisorLaunched('web', id, [], false),
      () => daemons.rolled({ service: 'web', token: 'old' }, { kind: 'supervised', run: 'new', argv: [] }, id),
      () => daemons.idle('web'),
      () => services.setValue('web', 'port'),
      () => services.mark('web', 'started', ''),
      () => services.endAction('web', 'start', '', { reason: 'timeout', message: '' }),
    ];
    for (const change of changes) {
      const given = store.get('web');
      const copy = structuredClone(given);
      change();
      assert.deepEqual(given, copy, String(change));
      assert.notDeepEqual(store.get('web'), copy, String(change));
    }
  });

  it('bounds its history, dropping the oldest', () => {
    const store = memoryStore();
    const history = new History(store, new FakeClock());
    store.transaction(() => {
      for (let count = 0; count < 2 * MOST_EVENTS + 499; count++) history.note('web', 'started', 'x'.repeat(600));
      for (let count = 0; count < 1500; count++) history.beginRequest('start');
    });
    const events = history.events();
    assert.ok(events.length <= MOST_EVENTS && events.length > MOST_EVENTS * 0.9, `${events.length} events`);
    assert.deepEqual([events.at(-1).id, events.at(-1).cause.length], [2 * MOST_EVENTS + 499, 500]);
    assert.equal(history.requests().length, 1000);
  });

  it('is rebuilt once when two of its users find it damaged', (test) => {
    const root = projectRoot(new Project(test).root);
    const warnings = [];
    const [first, second] = [1, 2].map(() => openStore(root, (message) => warnings.push(message)));
    first.update('web', (record) => (record.hotplugged = true));
    first.use((database) => database.run("UPDATE services SET record = '{'"));
    for (const store of [first, second]) assert.equal(store.get('web').hotplugged, true);
    first.setMeta('shared', 'yes');
    assert.deepEqual([second.meta('shared'), warnings.length], ['yes', 1]);
    for (const store of [first, second]) store.close();
  });
});

describe('the database', () => {
  it('is not called damaged when it could not be checked', (test) => {
    const { root } = new Project(test);
    writeFileSync(`${root}/damaged.db`, 'garbage'.repeat(100));
    assert.equal(isSound(`${root}/damaged.db`), false);
    mkdirSync(`${root}/unopenable.db`);
    assert.throws(() => isSound(`${root}/unopenable.db`), { code: /^SQLITE_CANTOPEN/ });
  });

  it('resumes a process that was stopped while it opened the file', async (test) => {
    const path = `${new Project(test).root}/state.db`;
    new Database(path).close();
    // Whoever opens the file first holds this byte while it sets up the index of the log.
    const program = `import fcntl, os, signal, sys
signal.signal(signal.SIGTSTP, signal.SIG_IGN)
index = open(sys.argv[1] + '-shm', 'a+')
fcntl.lockf(index, fcntl.LOCK_EX, 1, 128)
print(flush=True)
os.kill(os.getpid(), signal.SIGSTOP)`;
    const holder = spawn('python3', ['-c', program, path]);
    test.after(() => holder.kill('SIGKILL'));
    await once(holder.stdout, 'data');
    new Database(path).close();
    assert.deepEqual(await once(holder, 'exit'), [0, null]);
  });
});

describe('the mirror', () => {
  function randomRecord(random) {
    const some = (list) => list.filter(() => random.chance(0.4));
    return {
      ...blankRecord('web'),
      state: random.pick(['stopped', 'starting', 'started', 'stopping', 'inactive']),
      ...Object.fromEntries(some(['hotplugged', 'wasInactive', 'markedCrashed']).map((mark) => [mark, true])),
      waitingFor: some(['a', 'b']),
      values: Object.fromEntries(
        some(['constructor', 'key']).map((key) => [key, random.text(['x', '\n', 'é', '\udcff'], 3)]),
      ),
      daemons: some([1, 2, 3]).map((pid) => ({
        argv: ['a\nunitrc3={'],
        launchedAt: 1,
        process: { pid, startTime: 1 },
      })),
    };
  }
  const read = (root) => ({ ...new MirrorReader(root).record('web'), path: '', since: 0 });

  it('reads back what was published, from any record to any other', (test) => {
    const root = projectRoot(new Project(test).root);
    const writer = new MirrorWriter(root);
    let before = blankRecord('web');
    writer.prepare();
    forAll(300, (random) => {
      const record = randomRecord(random);
      writer.publish(before, record);
      assert.deepEqual(read(root), (before = record));
    });
  });

  it('is put right whatever a killed writer left', (test) => {
    const root = projectRoot(new Project(test).root);
    const writer = new MirrorWriter(root);
    writer.prepare();
    forAll(200, (random) => {
      writer.publish(randomRecord(random), randomRecord(random));
      const record = randomRecord(random);
      writer.publishAll([record], 'default');
      assert.deepEqual(read(root), record);
    });
    writer.publishAll([], 'default');
    mkdirSync(`${root.run}/daemons/web`);
    writeFileSync(`${root.run}/daemons/web/.new.7`, '');
    for (const state of ['starting', 'started']) symlinkSync('web', `${root.run}/${state}/web`);
    writer.publishAll([], 'default');
    for (const folder of ['daemons', 'starting', 'started']) assert.deepEqual(readdirSync(`${root.run}/${folder}`), []);
  });
});
