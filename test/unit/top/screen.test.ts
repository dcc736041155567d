import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { colourful, plain } from '../../../src/report/colour';
import { widthOf } from '../../../src/report/columns';
import { draw, mostScrolledBack } from '../../../src/top/draw';
import { BINDINGS, press } from '../../../src/top/keys';
import { initialState, settled } from '../../../src/top/state';

const NOW = new Date(2026, 0, 31, 14, 30).getTime();
const FIGURES = { upSince: NOW - 185_400, cpuSeconds: 1.5, memoryBytes: 3 << 20, respawns: 2, load: 0.25, pid: 77 };
const ABSENT = { problem: null, health: null, schedule: null, statusText: null, description: '' };

const service = (name, rest = {}) => ({ name, state: 'started', ...FIGURES, ...ABSENT, ...rest });
const line = (text) => ({ time: NOW, service: 'web', stream: 'stdout', text });
const numbered = (count, make) => Array.from({ length: count }, (_, at) => make(String(at).padStart(4, '0')));

function stateOf(rest = {}) {
  const blank = initialState({
    title: '/srv/shop',
    size: { columns: 80, rows: 24 },
    isReadOnly: false,
    confirms: false,
  });
  return settled({ ...blank, now: NOW, services: [service('db'), service('web')], ...rest });
}

const keyOf = (name) => ({ name, text: [...name].length === 1 ? name : undefined });

function after(state, ...names) {
  const effects = [];
  for (const name of names) {
    const outcome = press(state, keyOf(name));
    state = outcome.state;
    if (outcome.effect) effects.push(outcome.effect);
  }
  return { state, effects, screen: draw(state, plain).join('\n') };
}

describe('the screen of top', () => {
  it('shows the figures, what is wrong and the log', () => {
    const web = service('web', { problem: 'crash loop', lastExit: { cause: 'it exited with status 3' }, pid: null });
    const state = stateOf({ services: [service('db'), web], selected: 'web', log: [line('no such table')] });
    assert.deepEqual(draw({ ...state, size: { columns: 72, rows: 8 } }, plain), [
      '/srv/shop  1 of 2 started  1 failed',
      '  SERVICE  STATE          UPTIME        CPU      MEMORY  RESPAWNS   %CPU',
      '  db       started       3min 5s       1.5s     3.0 MiB         2     25',
      '> web      crash loop    3min 5s       1.5s     3.0 MiB         2     25',
      `─ web  it exited with status 3 ${'─'.repeat(41)}`,
      '14:30:00 no such table',
      '',
      '? keys  q quit  f filter  / search  s start  x stop  r restart  ',
    ]);
  });

  it('lines up wide names, and wraps wide text without losing any', () => {
    const text = '注文を受け付けました'.repeat(9);
    const rows = draw(stateOf({ services: [service('web'), service('店舗')], log: [line(text)] }), plain);
    assert.equal(widthOf(rows[2]), widthOf(rows[3]));
    assert.equal(rows.slice(5, 8).join(''), `14:30:00 ${text}`);
  });

  it('fits any size, and lets no control code through, whatever the text and the keys', () => {
    const pieces = [
      '\x1b[2J',
      '\x1b]0;x\x07',
      '\x1b[31m',
      '\x9b',
      '\r',
      '\n',
      '\t',
      '\b',
      '\u202e',
      '店',
      '🙂',
      'a b',
      '(',
    ];
    const text = fc.array(fc.constantFrom(...pieces), { maxLength: 40 }).map((each) => each.join(''));
    const size = fc.record({ columns: fc.integer({ min: 1, max: 120 }), rows: fc.integer({ min: 1, max: 30 }) });
    const keys = fc.array(fc.constantFrom(...BINDINGS.flatMap(([names]) => names), 'return', '(', '店'));
    const paint = colourful();
    const holds = (size, text, keys) => {
      const services = [
        service(`a${text}`, { problem: 'given up', failure: text }),
        service('b', { statusText: text }),
      ];
      const { state } = after(stateOf({ size, services, title: text, log: [line(text)], readError: text }), ...keys);
      const rows = draw(state, plain);
      assert.equal(rows.length, size.rows);
      for (const row of rows) {
        assert.doesNotMatch(row, /[\p{Cc}\u202e]/u);
        assert.ok(widthOf(row) <= size.columns, row);
      }
      assert.deepEqual(draw(state, paint).map(stripVTControlCharacters), rows);
    };
    fc.assert(fc.property(size, text, keys, holds), { seed: 1, numRuns: 150 });
  });

  it('lists every key', () => {
    const { screen } = after(stateOf(), '?');
    for (const [names, help] of BINDINGS) assert.ok(screen.includes(`${names.join(', ').padEnd(11)}${help}`), help);
    assert.match(after(stateOf(), '?', 'escape').screen, /> db/);
  });

  it('says when it is out of date', () => {
    assert.match(after(stateOf({ readError: 'cannot read /x' })).screen, /> db[^]*Not up to date: cannot read \/x/);
  });

  it('scrolls the log as far as its first line', () => {
    const state = stateOf({ log: numbered(100, line) });
    const rows = draw({ ...state, scrolledBack: mostScrolledBack(state) }, plain);
    assert.deepEqual([rows[5], rows[22]], ['14:30:00 0000', '14:30:00 0017']);
    assert.match(after(state, 'u').screen, /paused[^]*0090\n\? keys/);
    assert.match(after(state, 'u', 'escape').screen, /0099\n\? keys/);
  });
});

describe('the keys of top', () => {
  it('keep the selection on the screen among 1,000 services, also after a resize', () => {
    const { state, screen } = after(stateOf({ services: numbered(1000, service) }), 'end', 'pageup', 'k');
    assert.match(screen, /rows 989-998 of 1000[^]*> 0988/);
    assert.match(after(settled({ ...state, size: { columns: 40, rows: 6 } })).screen, /> 0988/);
  });

  it('keep the selection when a service is added above it', () => {
    const { state } = after(stateOf(), 'down');
    assert.equal(settled({ ...state, services: [service('cache'), ...state.services] }).selected, 'web');
  });

  it('filter by name or by trouble, and take what is typed as text', () => {
    const state = stateOf({ services: [service('db'), service('job', { problem: 'last run failed' }), service('xq')] });
    const filtered = after(state, 'f', 'X', 'q', 'return', 'r');
    assert.deepEqual(filtered.effects, [{ kind: 'change', change: 'restart', service: 'xq' }]);
    assert.equal(after(state, 'f', ...'failed').state.selected, 'job');
    const none = after(state, 'f', '.', 'return', 'x');
    assert.match(none.screen, /No service passes the filter/);
    assert.deepEqual(none.effects, []);
    assert.match(after(none.state, 'escape').screen, /> db/);
  });

  it("wait for a yes before they stop one of the machine's services", () => {
    const state = stateOf({ confirms: true });
    assert.deepEqual(after(state, 'x', 'x').effects, []);
    assert.deepEqual(after(state, 'x', 'y').effects, [{ kind: 'change', change: 'stop', service: 'db' }]);
  });

  it('change nothing for a user who may not', () => {
    const { effects, screen } = after(stateOf({ isReadOnly: true }), 's', 'r', 'x');
    assert.deepEqual(effects, []);
    assert.match(screen, /read-only[^]*Only the owner of the services can stop them/);
  });
});
