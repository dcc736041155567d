import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseUnitscript } from '../../../src/formats/unitscript';
import { LIMITS } from '../../../src/model/limits';
import { describeProblem } from '../../../src/model/service';

const problemsOf = (text) => parseUnitscript(text, 'web', 'web').problems.map(describeProblem);

function assertOnly(text, pattern) {
  const problems = problemsOf(text);
  assert.equal(problems.length, 1, problems.join('\n'));
  assert.match(problems[0], pattern);
}

/** Each follows a first line that gives the program. */
const MISTAKES = [
  ['environment: {}', /:2: .*did you mean env\?/],
  ['command: serve', /:1: program: cannot go with command/],
  ['healthcheck: {command: a | b}', /:2: healthcheck: command: .*use program/],
  ['start pre:\n  - mkdir /a\n  - touch /a/b', /:3: start pre: .*begin each item with 'command:'/],
  ['start pre:\n  - may fail: yes', /:3: start pre: give either command or program/],
  ['stop post: {comand: x}', /:2: .*did you mean command\?/],
  ['argv0: name', /:2: argv0: applies only to a command/],
  ['reload command: x\nreload signal: HUP', /:3: reload signal: cannot go with reload command/],
  ['success status: 1', /:2: success status: /],
  ['env files: {optional: yes}', /:2: env files: path is missing/],
  ['runtime directory: /run/app', /:2: .*not a relative name/],
  ['runtime directory: openrc', /:2: .*a stop would remove it/],
  ['state directory: {name: a, keep: yes}', /:2: .*unknown key keep/],
  ['cgroup:\n  cgroup.procs: 1', /:3: cgroup: .*not a setting/],
  ['bounding set: cap_chwon', /:2: .*did you mean cap_chown\?/],
  ['constructor: x', /:2: unknown key constructor/],
  ['start check: exit\nStart_Check: exit', /:3: start check: duplicate key.*line 2/],
  ['env:\n  A: 1\n  A: 2', /:4: env: A: duplicate/],
  ['start check: notifcation', /:2: .*did you mean notification\?/],
  ['user:', /:2: user: the value is missing/],
  ['user: [a]', /:2: user: expected one value/],
  ['user: www:www', /:2: user: .*not one name/],
  ['need: {a: b}', /:2: need: expected a list/],
  ['env: [A=b]', /:2: env: expected lines of 'NAME: value'/],
  ['env: {A: "\\0"}', /:2: env: A: .*NUL/],
  ['umask: 0999', /:2: umask: .*octal/],
  ['supervise: maybe\nrespawn max: 1', /:2: supervise: .*neither yes nor no/],
  ['retry: TERM', /:2: retry: /],
  ['stop signal: 0', /:2: stop signal: /],
  ['capabilities: ^cap_chwon', /:2: .*did you mean cap_chown\?/],
  ['rlimits:\n  nofile: 800:900', /:3: .*did you mean 900:800\?/],
  ['rlimits:\n  RLIMIT_CORE: 0', /:3: .*did you mean core\?/],
  ['healthcheck: {interval: 1}', /:2: healthcheck: nothing is checked/],
  ['healthcheck:\n  program: x\n  tcp: 80', /:4: .*tcp cannot go with program/],
  ['healthcheck: {tcp: 70000}', /:2: healthcheck: tcp: /],
  ['healthcheck: {http: localhost:80}', /:2: healthcheck: http: /],
  ['healthcheck: {tcp: 80, interval: 0}', /:2: .*above zero/],
  ['user: root\nuid: 0', /:3: uid: cannot go with user/],
  ['gid: 0\ngroup: root', /:2: gid: cannot go with group/],
  ['start check: done\nsupervise: yes', /:3: supervise: cannot go with start check: done/],
  ['start check: exit\ntty: yes', /:3: tty: cannot go with start check: exit/],
  ['start check: done\nhealthcheck: {tcp: 80}', /:3: healthcheck: implies supervise/],
  ['start check: done\nreload signal: HUP', /:3: reload signal: /],
  ['supervise: no\nhealthcheck: {tcp: 80}', /:2: supervise: /],
  ['start check: healthy', /:2: .*needs a healthcheck/],
  ['supervise: yes\nunhealthy: x', /:3: unhealthy: /],
  ['respawn max: 3', /:2: respawn max: .*supervise: yes/],
  ['env:\n\tA: b\n\tB: c', /:3: a tab/],
  ['stop program: |\n\tone\n\ttwo', /:3: a tab/],
  ['env:\n\u00a0\u00a0user: b', /:3: a no-break/],
  ['```', /:2: a line of ``` is Markdown/],
  ['user:root', /:2: .*needs a space/],
  ['user=root', /:2: .*with a colon/],
  ['user: "root\nnice: 1', /:2: a quote is not closed/],
  ['need: [a, b\nnice: 1', /:2: a \[ or \{ is not closed/],
  ['stop program: [ -e x ] && y', /:2: .*single quotes/],
  ['stop program: ! grep x', /:2: .*leading !/],
  ['stop program:\n  #!/bin/bash\n  one\n  two', /:2: a script needs \|/],
  ['after: *', /:2: .*leading \*/],
  ['env:\n  COLOR: #fff', /:3: .*leading #/],
  ['env:\n  A: &b', /:3: .*leading &/],
  ['env: &loop {A: *loop}', /:2: .*no anchor/],
  ['---\nuser: root', /:2: .*one YAML document/],
];

for (const [text, pattern] of MISTAKES) {
  test(`refuses ${JSON.stringify(text)}`, () => assertOnly(`program: serve\n${text}\n`, pattern));
}

test('a program is required, but a misspelled one is one mistake', () => {
  assertOnly('user: root', /program is missing/);
  assertOnly('user: root\nprogam: x', /^web:2: unknown key progam: did you mean program\?$/);
  for (const text of ['', '#!/usr/bin/env unitscript\n']) assertOnly(text, /the file is empty/);
});

test('every mistake is listed at once, in order, past syntax errors', () => {
  const problems = problemsOf('nice: 99\nprogram: echo "a: b"\nusr: x\nenv:\n\tA: b\nchroot: "x\numask: 9\n');
  assert.deepEqual(
    problems.map((problem) => Number(problem.split(':')[1])),
    [1, 2, 3, 5, 6, 7],
  );
});

test("no message repeats a variable's value", () => {
  for (const line of ['A=secret', '- A=secret', 'A: !secret', 'A: *secret', 'A: "a" secret', 'A: @secret']) {
    assertOnly(`program: x\nenv:\n  ${line}\n`, /^web:3: (?!.*secret)/);
  }
});

test('a file past a limit gets one refusal', () => {
  assertOnly(`need: ${'['.repeat(500_000)}`, /nested deeper/);
  assertOnly('- '.repeat(100_000), /nested deeper/);
  assertOnly('#'.repeat(LIMITS.fileBytes + 1), /larger than/);
  assertOnly(']'.repeat(500_000), /YAML tokens/);
  assert.deepEqual(problemsOf(`program: &a x\nneed: [${'*a, '.repeat(2000)}]`), []);
  const levels = Array.from({ length: 9 }, (_, level) => `k${level}: &a${level + 1} [${`*a${level}, `.repeat(9)}]`);
  assertOnly(`program: &a0 x\n${levels.join('\n')}`, /aliases expand/);
});

test('a flood of mistakes is cut short', () => {
  const problems = problemsOf(`program: x\n${'what: 1\n'.repeat(150)}`);
  assert.deepEqual(problems.slice(100), ['web: 50 more mistakes are not shown']);
});
