/** One daemon of each kind, and the checks that each runs once and that the mirror agrees with the store. */
import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, readdirSync, watch } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import Sqlite from '../support/sqlite';
import { showsFailedStart } from '../../src/model/state';
import { MirrorReader } from '../../src/store/mirror/reader';
import { Project } from '../support/project';
import { eventually, killIfThere } from '../support/run';

/** Each runs `nap 1000 N`, where N is its place here. */
export const KINDS = ['plain', 'forking', 'supervised', 'unit', 'unit-forking', 'unit-supervised'];

/** A stopped service may have a record only to say why its start failed. */
const isOnlyFailure = ({ failedAction, state, lock, daemons }) =>
  failedAction && state === 'stopped' && !lock && daemons.length === 0;

export class Daemons extends Project {
  runFolder = this.path('.rc');
  nap = this.path('nap');

  constructor(test) {
    super(test);
    copyFileSync('/bin/sleep', this.nap);
    test.after(() => this.naps().forEach(({ pid }) => killIfThere(pid)));
  }

  /** All of them in the default runlevel, in three chains. */
  populate(kinds = KINDS) {
    const nap = (kind) => `${this.nap} 1000 ${KINDS.indexOf(kind)}`;
    const command = (kind) => `command=${this.nap} command_args='1000 ${KINDS.indexOf(kind)}'`;
    const pidfile = (kind) => this.path(`${kind}.pid`);
    this.write(
      'fork',
      `#!/bin/sh\nsetsid sh -c 'sleep 0.01; echo $$ >"$0"; exec "$@"' "$@" </dev/null >/dev/null 2>&1 &\n`,
    );
    const scripts = {
      plain: `${command('plain')} command_background=yes pidfile=${pidfile('plain')}`,
      forking: `command=${this.path('fork')} pidfile=${pidfile('forking')} command_args="$pidfile ${nap('forking')}"`,
      supervised: `${command('supervised')} supervisor=supervise-daemon\ndepend() { use plain; }`,
    };
    const units = {
      unit: `use: [forking]\nprogram: |\n  #!/bin/sh\n  exec ${nap('unit')}`,
      'unit-forking': `start check: exit\nmanage pidfile: no\nprogram: |\n  #!/bin/sh\n  ${this.path('fork')} $PIDFILE ${nap('unit-forking')}`,
      'unit-supervised': `use: [unit-forking]\nsupervise: yes\nprogram: |\n  #!/bin/sh\n  exec ${nap('unit-supervised')}`,
    };
    for (const kind of kinds) {
      if (kind in scripts) this.script(kind, scripts[kind]);
      else this.unit(kind, units[kind]);
    }
    this.enable('default', ...kinds);
    this.kinds = kinds;
    return this;
  }

  /** The processes whose command line names this folder's `nap`: daemons, and shells about to become one. */
  naps() {
    return readdirSync('/proc').flatMap((pid) => {
      try {
        const line = /^\d+$/.test(pid) ? readFileSync(`/proc/${pid}/cmdline`, 'utf8') : '';
        const kind = KINDS[/1000.(\d)/.exec(line.split(this.nap)[1] ?? '')?.[1]];
        return kind ? [{ pid: Number(pid), kind, isReady: line.startsWith(this.nap) }] : [];
      } catch {
        return [];
      }
    });
  }

  allStored() {
    const database = new Sqlite(`${this.runFolder}/private/state.db`, { fileMustExist: true });
    try {
      return database.prepare('SELECT record FROM services ORDER BY name').pluck().all().map(JSON.parse);
    } finally {
      database.close();
    }
  }

  stored() {
    return this.allStored().filter((record) => !isOnlyFailure(record));
  }

  async enter(runlevel) {
    const { status, output } = await this.run('openrc', runlevel);
    assert.equal(status, 0, output);
    await this.verify(runlevel === 'default' ? this.kinds : [], output);
    return output;
  }

  /** Exactly these are started, each with one process, which is the one on record. */
  async verify(up, context = '') {
    const records = this.stored();
    const mirror = new MirrorReader({ run: this.runFolder, secret: `${this.runFolder}/private` });
    const essence = ({ name, state, daemons, values }) => ({ name, state, daemons, values });
    assert.deepEqual(
      records.map(({ name, state, lock }) => [name, state, lock]),
      up.toSorted().map((name) => [name, 'started', undefined]),
      `${JSON.stringify(records)}\n${context}`,
    );
    const mirrored = this.allStored().filter((record) => !isOnlyFailure(record) || showsFailedStart(record));
    const withMark = (record) => ({ ...essence(record), startFailed: showsFailedStart(record) });
    assert.deepEqual(
      mirror.names().map((name) => withMark(mirror.record(name))),
      mirrored.map(withMark),
    );
    assert.deepEqual(
      readdirSync(`${this.runFolder}/daemons`).sort(),
      records.flatMap(({ name, daemons }) => (daemons.length > 0 ? [name] : [])),
    );
    const recorded = records.flatMap(({ name, daemons }) => daemons.map(({ process }) => `${name} ${process?.pid}`));
    let naps;
    // A shell may be in the middle of its exec, when it shows no command line.
    await eventually(
      () => (naps = this.naps()).length >= recorded.length && naps.every(({ isReady }) => isReady),
      5000,
    ).catch(() => {});
    const running = naps.map(({ kind, pid }) => `${kind} ${pid}`);
    assert.ok(isDeepStrictEqual(running.sort(), recorded.sort()), `${running} run, not ${recorded}\n${context}`);
  }

  /**
   * Changes runlevel, and sends a signal at a random point of the work: just after some service's state has changed,
   * however slow the machine is. `whom` is `group` or `pid`.
   */
  async disturb(runlevel, random, signal, whom) {
    const { child } = this.launch('openrc', [runlevel], { detached: true, stdio: 'ignore' });
    let changesLeft = random.int(1, 2 * this.kinds.length - 1);
    const pauseMs = random.chance(0.3) ? 0 : random.int(0, 8000) / 1000;
    const watcher = watch(`${this.runFolder}/${runlevel === 'default' ? 'starting' : 'stopping'}`, () => {
      if (--changesLeft !== 0) return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pauseMs);
      // Until we have reaped it, its pid is no other's.
      if (child.exitCode === null) process.kill(whom === 'group' ? -child.pid : child.pid, signal);
    });
    const exit = await new Promise((resolve) => child.on('exit', (status, fatal) => resolve(fatal ?? status)));
    watcher.close();
    return exit;
  }

  /** Kills changes of runlevel, up and down. After each, the next `openrc` must reach either runlevel. */
  async survive(kills, random, whom) {
    let runlevel = 'empty';
    await this.enter(runlevel);
    for (let killed = 0, rounds = 0; killed < kills; rounds++) {
      assert.ok(rounds < 5 * kills + 20, 'the changes end before they can be killed');
      const heading = runlevel === 'default' ? 'empty' : 'default';
      if ((await this.disturb(heading, random, 'SIGKILL', whom)) === 'SIGKILL') killed++;
      runlevel = random.pick(['default', 'empty']);
      await this.enter(runlevel).catch((cause) => {
        throw new Error(`kill ${killed}, on the way to ${heading}, then ${runlevel}: ${cause.message}`, { cause });
      });
    }
    await this.enter('empty');
  }
}
