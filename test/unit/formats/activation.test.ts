import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseAddress, parseListenWords } from '../../../src/formats/listen';
import { parseSchedule } from '../../../src/formats/schedule';
import { parseUnitscript } from '../../../src/formats/unitscript';
import { describeAddress } from '../../../src/model/activation';

const parse = (text) => parseUnitscript(`command: app\n${text}\n`, 'app', 'app');
const mistakes = (text) => parse(text).problems.map(({ line, message }) => `${line}: ${message}`);

test('each form of address has one spelling, which reads back as itself', () => {
  for (const [text, spelling] of [
    ['8080', '*:8080'],
    [':8080', '*:8080'],
    ['tcp://localhost:080', '127.0.0.1:80'],
    ['0.0.0.0:80', '0.0.0.0:80'],
    ['[0:0::1]:80', '[::1]:80'],
    ['udp:53', 'udp:*:53'],
    ['UDP:[::]:53', 'udp:[::]:53'],
    ['unix:///run/a b.sock', '/run/a b.sock'],
    ['./app.sock', './app.sock'],
    ['@app', '@app'],
    ['unixgram:/run/log', 'unixgram:/run/log'],
    ['unixpacket:@app', 'unixpacket:@app'],
  ]) {
    assert.equal(describeAddress(parseAddress(text)), spelling);
    assert.deepEqual(parseAddress(spelling), parseAddress(text));
  }
});

test('a bad address is refused with its likely fix', () => {
  for (const [text, message] of [
    ['0', /from 1 to 65535/],
    ['127.0.0.1:65536', /from 1 to 65535/],
    ['127.0.0.1', /no port.*127\.0\.0\.1:8080/],
    ['127.0.0.256:80', /no valid IPv4/],
    ['127.1:80', /no valid IPv4/],
    ['[::g]:80', /is not an address/],
    ['[1::2::3]:80', /no valid IPv6/],
    ['::1:80', /did you mean "\[::1\]:80"/],
    ['example.org:80', /write its IP address/],
    ['upd:53', /did you mean udp/],
    ['http://127.0.0.1:80', /use one of tcp, udp/],
    ['53/udp', /did you mean udp:53/],
    ['80 443', /as a list/],
    ['app.sock', /did you mean \.\/app\.sock/],
    ['/run/', /names no socket/],
    [`/${'x'.repeat(107)}`, /too long/],
  ])
    assert.throws(() => parseAddress(text), message, text);
});

test('the words of rc_listen take options', () => {
  assert.deepEqual(parseListenWords('\n 80,name=web\n /run/a.sock,owner=www:adm,mode=0640 '), [
    { address: { protocol: 'tcp', port: 80 }, name: 'web' },
    { address: { protocol: 'unix', path: '/run/a.sock' }, owner: 'www:adm', mode: 0o640 },
  ]);
  assert.throws(() => parseListenWords('80,443'), /spaces between addresses/);
  assert.throws(() => parseListenWords('/a,onwer=x'), /did you mean owner/);
  assert.throws(() => parseListenWords('80,name=a:b'), /no colon/);
  assert.throws(() => parseListenWords('80,mode=600'), /is no file/);
  assert.throws(() => parseListenWords('80 127.0.0.1:80'), /already covered by \*:80/);
  assert.equal(parseListenWords('0.0.0.0:80 [::]:80 udp:80').length, 3);
});

test('a schedule is an interval or a cron expression', () => {
  for (const [text, everyMs] of [
    ['every 1.5sec', 1500],
    ['every 5 minutes', 300_000],
    ['every 200ms', 200],
    ['every 2d', 172_800_000],
    ['30 3 * * mon-fri', undefined],
    ['*/5 * * * * *', undefined],
    ['0 0 29 feb *', undefined],
    ['@daily', undefined],
  ])
    assert.equal(parseSchedule(text).everyMs, everyMs, text);
  for (const [text, message] of [
    ['61 * * * *', /'61' is no minute: use 0-59/],
    ['0 3:30 * * *', /is no hour/],
    ['0 0 * * funday', /is no day of the week/],
    ['60 * * * * *', /is no second/],
    ['0 0 30 2 *', /never comes/],
    ['* * *', /write five fields/],
    ['2030-01-01T00:00:00', /write five fields/],
    ['daily', /did you mean '@daily'/],
    ['10min', /did you mean 'every 10min'/],
    ['every 0', /above zero/],
    ['every tuesday', /not a duration/],
    ['@reboot', /start check: done/],
  ])
    assert.throws(() => parseSchedule(text), message, text);
});

test('the keys imply supervision, and the descriptor for readiness follows the sockets', () => {
  const { unit } = parse('listen:\n  - 80\n  - {address: /run/a, name: api, owner: www, mode: 0600}\non demand: yes');
  assert.deepEqual([unit.supervise, unit.notifyFd, unit.activation.onDemand], [true, 5, true]);
  assert.deepEqual(unit.activation.listen[1], {
    address: { protocol: 'unix', path: '/run/a' },
    name: 'api',
    owner: 'www',
    mode: 0o600,
  });
  assert.equal(parse('respawn on: failure\nrespawn max: 3').unit.supervise, true);
  const job = parse('schedule: every 1min\nstart check: done').unit;
  assert.deepEqual([job.supervise, job.startCheck, job.managePidfile], [true, 'start', true]);
  assert.equal(parse('on demand: no').unit.activation, undefined);
});

test('max memory takes a size as people write one, and implies supervise', () => {
  for (const size of ['1536M', '1536 MB', '1536MiB', '1.5g', '1572864K', '1610612736']) {
    const { activation, supervise } = parse(`max memory: ${size}`).unit;
    assert.deepEqual([activation.maxMemoryBytes, supervise], [1536 * 2 ** 20, true], size);
  }
});

test('keys that cannot hold together are blamed on their line', () => {
  for (const [text, message] of [
    ['listen:\n  - 80\n  - 80', /^4: listen: .*already covered/],
    ['listen:\n  - name: web', /^3: listen: the address is missing/],
    ['listen: []', /^2: listen: the list is empty/],
    ['on demand: yes', /^2: on demand: .*add 'listen/],
    ['listen: 80\nsupervise: no', /^3: supervise: /],
    ['listen: 80\nstart check: done', /^2: listen: implies supervise/],
    ['listen: 80\nnotifyfd: 3', /^3: notifyfd: .*use 4/],
    ['schedule: every 1min\nlisten: 80', /^3: listen: cannot go with schedule/],
    ['schedule: every 1min\nrespawn max: 1', /^3: respawn max: cannot go with schedule/],
    ['schedule: every 1min\nstart check: sd_notify', /^3: start check: /],
    ['schedule: */5 * * * *', /^2: .*quot/],
    ['respawn on: faliure', /^2: respawn on: .*did you mean failure/],
    ['respawn on: never\nrespawn max: 3', /^3: respawn max: cannot go with respawn on: never/],
    ['max memory: lots', /^2: max memory: .*512M/],
    ['max memory: 512', /^2: max memory: .*less than 1M/],
    ['max memory: 1G\nsupervise: no', /^3: supervise: /],
    ['max memory: 1G\nstart check: done', /^2: max memory: implies supervise/],
    ['max memory: 1G\nschedule: every 1min', /^2: max memory: cannot go with schedule/],
    ['success status: 3', /^2: success status: .*respawn on/],
  ]) {
    assert.equal(mistakes(text).length, 1, `${text}: ${mistakes(text)}`);
    assert.match(mistakes(text)[0], message);
  }
});
