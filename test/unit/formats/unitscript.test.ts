import assert from 'node:assert/strict';
import { test } from 'node:test';
import { stringify } from 'yaml';
import { parseUnitscript } from '../../../src/formats/unitscript';
import { forAll } from '../../support/property';

const parse = (text) => parseUnitscript(text, 'web', 'web');

function unitOf(text) {
  const { unit, problems } = parse(`program: serve\n${text}`);
  assert.deepEqual(problems, []);
  return unit;
}

const DEFAULTS = {
  program: 'serve',
  startCheck: 'start',
  notifyFd: 3,
  logging: 'default',
  managePidfile: true,
  env: {},
  envFiles: [],
  envScripts: [],
  umask: 0o022,
  isUmaskGiven: false,
  limits: [],
  noNewPrivs: false,
  stopSignal: 15,
  supervise: false,
  restartDependents: false,
  critical: false,
};

test('a program alone gets the defaults', () => {
  assert.deepEqual(unitOf(''), DEFAULTS);
  assert.deepEqual(unitOf('env:\nneed:\nrlimits:\nenv files:\ndescription:'), DEFAULTS);
});

const MEANINGS = [
  ['start check: exit', { startCheck: 'exit', managePidfile: false }],
  ['start check: done\nstop program: halt', { startCheck: 'done', managePidfile: false, stopProgram: 'halt' }],
  ['Start_Check: SD-Notify\nmanage-pidfile: No', { startCheck: 'sd_notify', managePidfile: false }],
  ['start check: notification\nnotifyfd: 5', { startCheck: 'notification', notifyFd: 5 }],
  ['user: www\ngid: 33', { user: 'www', group: '33' }],
  [
    "start pre: [a, $B, '']\nstop post: a $B",
    { startPre: [{ program: ['a', '$B', ''] }], stopPost: [{ program: ['a', [{ name: 'B' }]] }] },
  ],
  ['dotenv: [a, {path: b, optional: yes}]', { dotenv: ['a', { path: 'b', optional: true }] }],
  ['scheduler: fifo:10\nsecure bits: 0x2f', { scheduler: { policy: 1, priority: 10 }, secureBits: 47 }],
  ['uid: 0\ngroup: adm', { user: '0', group: 'adm' }],
  ['logging: none\npidfile: run/a.pid', { logging: 'none', pidfile: 'run/a.pid' }],
  ['umask: 0027\nnice: -5\nno new privs: yes', { umask: 0o027, isUmaskGiven: true, nice: -5, noNewPrivs: true }],
  ['working directory: /my srv\nchroot: /jail', { workingDirectory: '/my srv', chroot: '/jail' }],
  ['env files: my env\nenv scripts: [a, b]', { envFiles: ['my env'], envScripts: ['a', 'b'] }],
  ['env:\n  A: 1.10\n  B: 01234\n  a: no\n  C: ~\n  D:', { env: { A: '1.10', B: '01234', a: 'no', C: '~', D: '' } }],
  ['env: {A: &same x, B: *same}', { env: { A: 'x', B: 'x' } }],
  ['rlimits:\n  nofile: 900:800', { limits: [{ name: 'nofile', hard: '900', soft: '800' }] }],
  [
    'rlimits: {as: unlimited:9007199254740993}',
    { limits: [{ name: 'as', hard: 'unlimited', soft: '9007199254740993' }] },
  ],
  ["capabilities: [^cap_kill, '!cap_chown']", { capabilities: '^cap_kill,!cap_chown' }],
  ['reload signal: HUP\nstop signal: 3\nretry: QUIT/5', { reloadSignal: 1, stopSignal: 3, retry: 'QUIT/5' }],
  ['start timeout: 2min\ncritical: on', { startTimeoutMs: 120_000, critical: true }],
  [
    'supervise: yes\nrespawn delay: 0.5\nrespawn max: 0\nrespawn period: 0\nrestart dependents: yes',
    { supervise: true, respawnDelayMs: 500, respawnMax: 0, respawnPeriodMs: 0, restartDependents: true },
  ],
];

for (const [text, meaning] of MEANINGS) {
  test(`reads ${JSON.stringify(text)}`, () => assert.deepEqual(unitOf(text), { ...DEFAULTS, ...meaning }));
}

test('a healthcheck implies supervision and has defaults', () => {
  assert.deepEqual(unitOf('start check: healthy\nhealthcheck: {tcp: 6379}\nunhealthy: page'), {
    ...DEFAULTS,
    startCheck: 'healthy',
    supervise: true,
    unhealthy: 'page',
    healthcheck: {
      tcp: { host: '127.0.0.1', port: 6379 },
      intervalMs: 10_000,
      delayMs: 10_000,
      timeoutMs: 5000,
      failures: 1,
    },
  });
  assert.deepEqual(
    unitOf('healthcheck: {http: http://localhost/up, interval: 2, timeout: 1, failures: 3}').healthcheck,
    {
      http: 'http://localhost/up',
      intervalMs: 2000,
      delayMs: 2000,
      timeoutMs: 1000,
      failures: 3,
    },
  );
  assert.deepEqual(unitOf('healthcheck: {tcp: "[::1]:80"}').healthcheck.tcp, { host: '::1', port: 80 });
});

test('the LSB header and the keys merge, even beside a mistake', () => {
  const header = '### BEGIN INIT INFO\n# Required-Start: db $network\n# Short-Description: Old\n### END INIT INFO\n';
  const { unit, description, declared, lines } = parse(
    `${header}Need: db cache\nnice: "\nkeyword: [-docker]\nconfig: [a b]`,
  );
  assert.equal(unit, undefined);
  assert.equal(description, 'Old');
  assert.deepEqual(declared, { need: ['db', 'cache'], needIfPresent: ['net'], keyword: ['-docker'], config: ['a b'] });
  assert.deepEqual(lines, { need: 5, keyword: 7, config: 8 });
  assert.equal(parse(`${header}description: New`).description, 'New');
});

test('any text survives as a program and as a variable', () => {
  const pieces = ['a', '0', '.', ' ', '\n', '\t', ':', '#', '$(x)', '"', "'", '\\', '*', '!', '&', '[', 'no', 'é'];
  forAll(300, (random) => {
    const program = `x${random.text(pieces, 10)}`;
    const env = Object.fromEntries([[random.pick(['A', '__proto__', 'a.b']), random.text(pieces, 6)]]);
    const defaultStringType = random.pick(['PLAIN', 'QUOTE_DOUBLE', 'QUOTE_SINGLE']);
    assert.deepEqual(parse(stringify({ program, env }, { defaultStringType })).unit, { ...DEFAULTS, program, env });
  });
});

test('a damaged file gives a unit or problems on real lines, never both or an exception', () => {
  const pieces = [
    '',
    ' ',
    '\t',
    '\n',
    ':',
    ': ',
    '- ',
    '? ',
    '[',
    ']',
    '{',
    '}',
    '"',
    "'",
    '|',
    '*a',
    '&a ',
    '!',
    '%',
    '---',
    '\0',
  ];
  forAll(1500, (random) => {
    let text = `program: |\n  serve\n${random.pick(MEANINGS)[0]}\n${random.pick(MEANINGS)[0]}\n`;
    for (let edits = random.int(1, 4); edits > 0; edits--) {
      const at = random.int(0, text.length);
      text = text.slice(0, at) + random.text(pieces, 3) + text.slice(at + random.int(0, 3));
    }
    const { unit, problems } = parse(text);
    assert.equal(unit === undefined, problems.length > 0);
    for (const { line, message } of problems) {
      assert.ok(line >= 1 && line <= text.split('\n').length);
      assert.doesNotMatch(message, /\p{Cc}/u);
    }
  });
});
