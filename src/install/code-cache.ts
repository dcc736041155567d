/** Makes V8's code caches by rehearsing the commands on a small project in a temporary folder (cli/loader.ts). */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { HOME, MAIN_PROGRAM } from '../system/home';

const DAEMON = '#!/sbin/openrc-run\ncommand=sleep command_args=60\n';
const FILES = {
  'rc.conf': 'rc_parallel=YES\n',
  'conf.d/once': 'word=hello\n',
  'init.d/once':
    '#!/sbin/openrc-run\ndepend() { provide base; }\nstart() { checkpath -d "$RC_ROOT/folder"; }\nstop() { :; }\n',
  'init.d/daemon': `${DAEMON}command_background=yes pidfile=$RC_ROOT/pid\ndepend() { need base; }\n`,
  'init.d/supervised': `${DAEMON}supervisor=supervise-daemon\ndepend() { use daemon; }\n`,
  'init.d/unit': '#!/usr/bin/env unitscript\nneed: [once]\nprogram: |\n  #!/bin/sh\n  echo hello; exec sleep 60\n',
};

const SCRIPT = [
  ...['daemon', 'supervised', 'unit'].map((name) => `rc-update add ${name} default`),
  'openrc default',
  'rc-status',
  'rc-service daemon status',
  'rc-service once restart',
  'rc-update -u',
  'openrc shutdown',
];

function rehearse(run: (words: string[], env: NodeJS.ProcessEnv) => string | undefined): string | undefined {
  const root = mkdtempSync(`${tmpdir()}/unitrc-`);
  try {
    for (const folder of ['init.d', 'conf.d']) mkdirSync(`${root}/${folder}`);
    for (const [name, text] of Object.entries(FILES)) writeFileSync(`${root}/${name}`, text, { mode: 0o755 });
    const env = { PATH: process.env.PATH, RC_ROOT: root, UNITRC_REHEARSAL: '1' };
    return SCRIPT.map((line) => run(line.split(' '), env)).find(Boolean);
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
}

/** Returns what went wrong, if anything did. Without caches all still works, a little slower. */
export function writeCodeCaches(): string | undefined {
  for (const name of readdirSync(`${HOME}/cache`)) rmSync(`${HOME}/cache/${name}`);
  const attempt = (program: string, args: string[], env: NodeJS.ProcessEnv): string | undefined => {
    const { status, stderr, error } = spawnSync(program, args, {
      env,
      encoding: 'utf8',
      stdio: ['ignore', 'ignore', 'pipe'],
      timeout: 30_000,
    });
    return status === 0 ? undefined : (error?.message ?? stderr);
  };
  // Once as our executables start Node, and once as npm's links do.
  return (
    rehearse(([command = '', ...args], env) => attempt(`${HOME}/bin/${command}`, args, env)) ??
    rehearse((words, env) => attempt(process.execPath, [MAIN_PROGRAM, ...words], env))
  );
}
