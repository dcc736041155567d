import assert from 'node:assert/strict';
import fs, { appendFileSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { it } from 'node:test';
import { LogFollower } from '../../../src/store/logs/log-follower';
import { LogReader, lastLines } from '../../../src/store/logs/log-reader';
import { seeded } from '../../support/random';

const BASE = Date.parse('2026-01-31T00:00Z');
const textOf = (lines) =>
  lines.map(({ time, stream = 'stdout', text }) => `${new Date(time).toISOString()} ${stream} ${text}\n`).join('');
const numbered = (from, count) =>
  Array.from({ length: count }, (_, at) => ({ time: BASE + from + at, text: `line ${from + at} ${'x'.repeat(60)}` }));
const numbers = (lines) => [...lines].map(({ text }) => Number(text.split(' ')[1]));

function folderOfLogs(test) {
  const folder = mkdtempSync(`${tmpdir()}/logs-`);
  test.after(() => rmSync(folder, { recursive: true }));
  const root = { logFolders: [folder] };
  return {
    root,
    folder,
    write: (name, lines) => writeFileSync(`${folder}/${name}`, textOf(lines)),
    reader: (filter = {}) => new LogReader(new LogFollower(root).skipToEnd(), filter),
  };
}

function bytesReadBy(work) {
  const total = () => Number(/rchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))[1]);
  const before = total();
  work();
  return total() - before;
}

it('a query gives what reading, sorting and filtering everything would', (test) => {
  const { write, reader } = folderOfLogs(test);
  for (let seed = 1; seed <= 20; seed++) {
    const random = seeded(seed);
    const below = (limit) => random.int(0, limit);
    const everything = ['a', 'b', 'c'].flatMap((service) => {
      let time = BASE;
      const lines = Array.from({ length: random.pick([0, 1, 30, 1500]) }, (_, at) => ({
        time: (time += random.pick([0, 0, 1, 9])),
        service,
        stream: random.pick(['stdout', 'stderr', 'start']),
        text: `${at} ${random.pick(['é', '漢', 'error']).repeat(random.chance(0.002) ? 30_000 : below(400))}`,
      }));
      const rotatedAt = below(lines.length);
      write(`${service}.log.1`, lines.slice(0, rotatedAt));
      write(`${service}.log`, lines.slice(rotatedAt));
      return lines;
    });
    const maybe = (value) => (random.chance(0.5) ? value : undefined);
    const filter = {
      since: maybe(BASE + below(3000)),
      until: maybe(BASE + below(4000)),
      streams: maybe(['stderr', 'start']),
      pattern: maybe(/^\d*7 (é|error)/),
    };
    const expected = everything
      .filter(({ time }) => time >= (filter.since ?? 0) && time <= (filter.until ?? Infinity))
      .filter(({ stream, text }) => (filter.streams?.includes(stream) ?? true) && (filter.pattern?.test(text) ?? true))
      .sort((one, other) => one.time - other.time);
    const count = random.pick([1, 10, 700]);
    assert.deepEqual([...reader(filter).all()], expected, `seed ${seed}`);
    assert.deepEqual(reader(filter).last(count), expected.slice(-count), `seed ${seed}`);
  }
});

it('a short answer takes a small part of large logs, wherever it lies', (test) => {
  const { root, write, reader } = folderOfLogs(test);
  write('quiet.log', numbered(0, 80_000));
  write('web.log', numbered(80_000, 80_000));
  const mebibytes = (query, expected) => bytesReadBy(() => assert.deepEqual(numbers(query()), expected)) / 2 ** 20;
  const period = { since: BASE + 100_000, until: BASE + 100_001 };
  assert.ok(mebibytes(() => lastLines(root, {}, 2), [159_998, 159_999]) < 0.5);
  assert.ok(mebibytes(() => lastLines(root, { pattern: /line 15999[01]/ }, 2), [159_990, 159_991]) < 0.5);
  assert.ok(mebibytes(() => reader(period).all(), [100_000, 100_001]) < 2);
  assert.ok(mebibytes(() => reader(period).last(5), [100_000, 100_001]) < 2);
});

it('a date that has jumped hides no line, and changes the order of none', (test) => {
  const { write, reader } = folderOfLogs(test);
  const withoutClock = (from) => numbered(from, 8000).map((line, at) => ({ ...line, time: at }));
  write('web.log', [...numbered(0, 3), ...withoutClock(3), ...numbered(8003, 4000), ...withoutClock(12_003)]);
  const dated = numbers([...numbered(0, 3), ...numbered(8003, 4000)]);
  assert.deepEqual(numbers(reader({ since: BASE }).all()), dated);
  assert.deepEqual(numbers(reader({ since: BASE }).last(9999)), dated);
  assert.deepEqual(numbers(reader().last(1)), [20_002]);
});

it("a start's lines, which are written at its end, come before what its daemon printed after them", (test) => {
  const { write, reader } = folderOfLogs(test);
  const [early, ...daemon] = numbered(0, 3);
  write('web.log.1', daemon);
  write('web.log', [{ ...early, stream: 'start' }]);
  assert.deepEqual(numbers(reader().all()), [0, 1, 2]);
  assert.deepEqual(numbers(reader().last(2)), [1, 2]);
});

it('following goes on exactly where the query ends, though a line was half written and the log is rotated', (test) => {
  const { root, folder, write } = folderOfLogs(test);
  write('web.log', numbered(0, 2));
  const third = textOf(numbered(2, 1));
  appendFileSync(`${folder}/web.log`, third.slice(0, 40));
  const follower = new LogFollower(root);
  const reader = new LogReader(follower.skipToEnd(), {});
  appendFileSync(`${folder}/web.log`, third.slice(40));
  renameSync(`${folder}/web.log`, `${folder}/web.log.1`);
  write('web.log', numbered(3, 1));
  assert.deepEqual(numbers([...reader.all(), ...follower.read()]), [0, 1, 2, 3]);
  assert.deepEqual([...reader.overtaken], []);

  renameSync(`${folder}/web.log`, `${folder}/web.log.1`);
  assert.deepEqual([[...reader.all()], [...reader.overtaken]], [[], ['web']]);
});

for (const count of [1, 2, 3])
  it(`a log that is rotated while it is being opened (${count} times) doubles no line, and tells of its gap`, (test) => {
    for (const isQuery of [false, true]) {
      const { root, folder } = folderOfLogs(test);
      let last = 0;
      const rotate = () => {
        if (last > 0) renameSync(`${folder}/app.log`, `${folder}/app.log.1`);
        writeFileSync(`${folder}/app.log`, `2026-01-31T14:30:00.000Z stdout line ${++last}\n`);
      };
      const follower = new LogFollower(root);
      rotate();
      if (!isQuery) assert.deepEqual(numbers(follower.read()), [1]);
      rotate();

      const { openSync } = fs;
      const opening = test.mock.method(fs, 'openSync', (path, ...rest) => {
        if (path.endsWith('.1')) {
          opening.mock.restore();
          for (let done = 0; done < count; done++) rotate();
        }
        return openSync(path, ...rest);
      });
      if (isQuery) assert.deepEqual(numbers(new LogReader(follower.skipToEnd(), {}).all()), [last - 1, last]);
      else {
        const pieces = follower.collect();
        const seen = pieces.map(({ bytes, followsGap }) => [Number(/\d+$/m.exec(bytes)), followsGap]);
        assert.deepEqual(seen, [
          [last - 1, true],
          [last, false],
        ]);
      }
      assert.equal(last, 2 + count);
      assert.deepEqual(follower.read(), []);
    }
  });
