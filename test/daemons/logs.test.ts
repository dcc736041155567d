import assert from 'node:assert/strict';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { test } from 'node:test';
import { inPrivate } from '../support/project';
import { eventually } from '../support/run';
import { DaemonProject, proc } from './support';

const brief = (lines) => lines.map(({ service, stream, text }) => `${service} ${stream} ${text}`);

test('unitrc logs interleaves services, with what their starts and stops printed', async (t) => {
  const project = new DaemonProject(t);
  project.supervised(
    'a',
    `echo 'één'; trap "printf 'no newline' >&2; exit" TERM; echo >&3; sleep 300 & wait`,
    'notify=fd:3\nstart_pre() { echo hello; }',
  );
  project.unit('b', "start check: notification\nprogram: printf '\\033[2Jtwo\\n' >&2; echo >&3; exec sleep 300");
  await project.start('a');
  const between = new Date().toISOString();
  await project.start('b');
  await project.stop('a');
  const all = await project.logs();
  const said = (lines) => brief(lines).filter((line) => !line.includes(' * '));
  assert.deepEqual(said(all), ['a start hello', 'a stdout één', 'b stderr \x1b[2Jtwo', 'a stderr no newline']);
  assert.ok(brief(all).some((line) => /^a stop .*Stopping a/.test(line)));
  assert.ok(brief(all).some((line) => /^b start .*Starting b/.test(line)));
  assert.deepEqual(said(await project.logs('b')), ['b stderr \x1b[2Jtwo']);
  assert.deepEqual(await project.logs('-n', '2'), all.slice(-2));
  assert.deepEqual(await project.logs('-n', '0'), []);
  assert.deepEqual(await project.logs('--since', '1hour'), all);
  assert.deepEqual(said(await project.logs('--since', between)), said(all).slice(2));
  const { stdout } = await project.must('unitrc', 'logs', 'b');
  assert.match(stdout, /^\d{4}-\d\d-\d\d [\d:.]{12} b stderr \| .*two$/m);
  assert.ok(!stdout.includes('\x1b'));
  for (const [args, complaint] of [
    [['nosuch'], /nosuch' does not exist/],
    [['--since', 'teatime'], /--since: .*teatime/],
    [['--since', '5x'], /--since: .*5x/],
    [['-n', 'x'], /--lines: 'x'/],
  ]) {
    const { status, stderr } = await project.run('unitrc', 'logs', ...args);
    assert.equal(status, 1);
    assert.match(stderr, complaint);
  }
});

test('a flood stays bounded and holds up no other service', async (t) => {
  const project = new DaemonProject(t);
  project.write('rc.conf', 'rc_log_size=1M');
  project.supervised('lines', 'exec yes');
  project.supervised('endless', 'exec cat /dev/zero');
  project.supervised('quiet', 'echo hello; exec sleep 300', 'output_log=/dev/stdout');
  for (const name of ['lines', 'endless', 'quiet']) await project.start(name);
  await project.killDaemon('quiet');
  await eventually(async () => (await project.logs('quiet')).filter(({ text }) => text === 'hello').length > 0);
  const folder = project.path(inPrivate('logs'));
  await eventually(() => ['lines.log.1', 'endless.log.1'].every((name) => readdirSync(folder).includes(name)));
  await project.must('openrc', 'shutdown');
  for (const name of readdirSync(folder).filter((each) => !each.startsWith('history.'))) {
    assert.match(name, /\.log(\.1)?$/);
    assert.ok(statSync(`${folder}/${name}`).size < 1.25 * 1024 * 1024, name);
  }
});

test('-f loses no line through rotations, though its reader pauses, and outlasts its folder', async (t) => {
  const project = new DaemonProject(t);
  project.write('rc.conf', 'rc_log_size=1M');
  const after = (file) => `until [ -e ${file} ]; do sleep 0.02; done`;
  const burst = 'seq -f "%0100.0f" $((n * 5000 + 1)) $((n * 5000 + 5000))';
  project.supervised(
    'app',
    `for n in 0 1 2 3 4 5; do ${after('go$n')}; ${burst}; done; ${after('again')}; echo anew; exec sleep 300`,
  );
  await project.start('app');
  const { child, seen, done } = project.launch('unitrc', ['logs', '-f', 'app']);
  t.after(() => (child.kill(), done));
  await eventually(() => seen.stdout.includes('Starting app'));
  child.stdout.pause();
  const bytesRead = () => Number(/rchar: (\d+)/.exec(proc(child.pid, 'io'))[1]);
  for (let n = 0; n < 6; n++) {
    const before = bytesRead();
    project.write(`go${n}`, '');
    await eventually(() => bytesRead() >= before + 5000 * 130);
  }
  child.stdout.resume();
  await eventually(() => seen.stdout.endsWith('030000\n'));
  assert.deepEqual(
    seen.stdout.match(/\d{100}/g).map(Number),
    Array.from({ length: 30_000 }, (_, index) => index + 1),
  );
  rmSync(project.path(inPrivate('logs')), { recursive: true });
  project.write('again', '');
  await eventually(() => seen.stdout.endsWith('anew\n'));
});

test('-f says so when lines were rotated away unread', async (t) => {
  const project = new DaemonProject(t);
  project.write('rc.conf', 'rc_log_size=1M');
  project.supervised('app', 'until [ -e go ]; do sleep 0.02; done; seq 200000; exec sleep 300');
  await project.start('app');
  const { child, seen, done } = project.launch('unitrc', ['logs', '-f', 'app']);
  t.after(() => (child.kill('SIGKILL'), done));
  await eventually(() => seen.stdout.includes('Starting app'));
  child.kill('SIGSTOP');
  project.write('go', '');
  await eventually(() =>
    ['log', 'log.1'].some((end) => project.read(inPrivate(`logs/app.${end}`)).endsWith(' 200000\n')),
  );
  child.kill('SIGCONT');
  await eventually(() => seen.stdout.endsWith(' 200000\n'));
  assert.equal(seen.stdout.match(/some lines of app are left out/g).length, 1);
});
