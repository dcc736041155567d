import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Project } from '../support/project';
import { eventually, isAlive } from '../support/run';

export const proc = (pid, file) => readFileSync(`/proc/${pid}/${file}`, 'utf8');

export const environmentOf = (pid) =>
  Object.fromEntries(
    proc(pid, 'environ')
      .split('\0')
      .map((entry) => entry.split(/=(.*)/s, 2)),
  );

/** A project with a view of its daemons and its supervisor. */
export class DaemonProject extends Project {
  /** Fails the test unless the command succeeds. */
  async must(command, ...args) {
    const result = await this.run(command, ...args);
    assert.equal(result.status, 0, `${command} ${args.join(' ')}: ${result.output}`);
    return result;
  }

  start(name) {
    return this.must('rc-service', name, 'start');
  }

  stop(name) {
    return this.must('rc-service', name, 'stop');
  }

  async status(name) {
    return (await this.run('rc-service', name, 'status')).status;
  }

  /** A script whose daemon is this shell text. */
  supervised(name, program, more = '') {
    this.write(`bin/${name}`, `#!/bin/sh\ncd "$RC_ROOT"\n${program}\n`);
    this.script(name, `supervisor=supervise-daemon command="$RC_ROOT/bin/${name}"\n${more}`);
  }

  value(name, key) {
    return this.read(`.rc/options/${name}/${key}`);
  }

  /** Waits for a supervised daemon's process, other than `former`. */
  daemon(name, former?) {
    return eventually(() => {
      const pid = Number(this.value(name, 'child_pid'));
      return pid !== former && isAlive(pid) && pid;
    });
  }

  /** Resolves with the next process. */
  async killDaemon(name) {
    const pid = await this.daemon(name);
    process.kill(pid, 'SIGKILL');
    return this.daemon(name, pid);
  }

  /** Waits for a supervisor and its keeper, the supervisor other than `former`. */
  residents(former?) {
    return eventually(() => {
      const [supervisor, keeper] = this.read('.rc/supervisor').match(/^\d+/gm)?.map(Number) ?? [];
      return supervisor !== former && isAlive(supervisor) && isAlive(keeper) && { supervisor, keeper };
    });
  }

  /** Frozen first, so that neither brings the other back. */
  async killResidents() {
    const pids = Object.values(await this.residents());
    for (const signal of ['SIGSTOP', 'SIGKILL']) for (const pid of pids) process.kill(pid, signal);
    await eventually(() => !pids.some(isAlive));
  }

  /** Waits until a file of the project holds a pid. */
  pidIn(file) {
    return eventually(() => Number(this.read(file)));
  }

  async logs(...args) {
    const { stdout } = await this.must('unitrc', 'logs', '--json', ...args);
    return stdout
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  }
}
