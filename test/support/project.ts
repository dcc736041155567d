import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { CHECKOUT } from './requirements';
import { eventually, killIfThere, launch, processesWhose } from './run';

/** A path in the private folder, from the project's folder. Unlike the rest of `.rc`, its place is not documented. */
export const inPrivate = (name) => `.rc/private/${name}`;

/** Where a test keeps its files and runs the built commands. */
export class TemporaryFolder {
  root = mkdtempSync(join(tmpdir(), 'unitrc-'));
  env = { PATH: `${CHECKOUT}/dist/bin:${process.env.PATH}`, HOME: this.root };

  path(name) {
    return join(this.root, name);
  }

  write(name, text, mode = 0o755) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), text, { mode });
  }

  /** Empty when there is no such file. It is not looked for first: it could go between the look and the read. */
  read(name) {
    try {
      return readFileSync(this.path(name), 'utf8');
    } catch (error) {
      if (error.code === 'ENOENT') return '';
      throw error;
    }
  }

  /** The processes that were started for a root in this folder. */
  processes() {
    const isHere = (entry) => `${entry}/`.startsWith(`RC_ROOT=${this.root}/`);
    return processesWhose('environ', (text) => text.split('\0').some(isHere));
  }

  /** A command may outlast the shutdown, and would write into a folder that is being removed. So they are killed first. */
  async remove(states) {
    await eventually(() => {
      const left = this.processes();
      left.forEach(killIfThere);
      return left.length === 0;
    });
    for (const path of [...states, this.root]) rmSync(path, { recursive: true, force: true });
  }
}

/** A temporary RC_ROOT, driven through the built commands. It needs no root, and is shut down with its test. */
export class Project extends TemporaryFolder {
  constructor(test) {
    super();
    this.env.RC_ROOT = this.root;
    for (const folder of ['init.d', 'conf.d', 'runlevels/default', 'runlevels/empty'])
      mkdirSync(this.path(folder), { recursive: true });
    test.after(async () => {
      if (existsSync(this.path('.rc'))) await this.run('openrc', 'shutdown');
      const link = this.path('.rc/state');
      await this.remove(existsSync(link) ? [realpathSync(link)] : []);
    });
  }

  /** In an openrc-run script, $RC_ROOT is this folder. */
  script(name, body) {
    this.write(`init.d/${name}`, `#!/sbin/openrc-run\n${body}\n`);
  }

  unit(name, body) {
    this.write(`init.d/${name}`, `#!/usr/bin/env unitscript\n${body}\n`);
  }

  /** A service that records its starts and stops, and fails while fail-start-NAME or fail-stop-NAME exists. */
  traced(name, depend = ':') {
    const action = (verb, sign) =>
      `${verb}() { echo "${sign}$RC_SVCNAME" >>"$RC_ROOT/trace"; [ ! -e "$RC_ROOT/fail-${verb}-$RC_SVCNAME" ]; }`;
    this.script(name, [`depend() { ${depend}; }`, action('start', '+'), action('stop', '-')].join('\n'));
  }

  /** What was recorded since the last call, as one line. */
  trace() {
    const text = this.read('trace');
    this.write('trace', '');
    return text.trim().split('\n').join(' ');
  }

  enable(runlevel, ...names) {
    mkdirSync(this.path(`runlevels/${runlevel}`), { recursive: true });
    for (const name of names) symlinkSync(`../../init.d/${name}`, this.path(`runlevels/${runlevel}/${name}`));
  }

  launch(command, args, options = {}) {
    return launch(command, args, { cwd: this.root, ...options, env: { ...this.env, ...options.env } });
  }

  /** Resolves with { status, stdout, stderr, output }. */
  run(command, ...args) {
    return this.launch(command, args).done;
  }

  /** The service's entry in `rc-status --json`. */
  async service(name) {
    return JSON.parse((await this.run('rc-status', '--json')).stdout).services.find((service) => service.name === name);
  }
}
