/**
 * Fills a new installation's caches by running its commands on a small project in a temporary folder. Each of its
 * programs ends at once and is not respawned, so nothing is left to stop, wherever the install is killed.
 */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { discardState } from '../store/project-claim';
import { projectRoot } from '../roots/root';

const SCRIPT = '#!/sbin/openrc-run\n';
const UNIT = '#!/usr/bin/env unitscript\n';
const FILES = {
  'rc.conf': 'rc_parallel=YES\n',
  'conf.d/once': 'word=hello\n',
  'init.d/once': `${SCRIPT}depend() { provide base; }\nstart() { checkpath -d "$RC_ROOT/folder"; }\nstop() { :; }\n`,
  'init.d/plain': `${SCRIPT}command=true command_background=yes pidfile=$RC_ROOT/pid\ndepend() { need base; }\n`,
  'init.d/supervised': `${SCRIPT}command=true supervisor=supervise-daemon respawn_max=1\ndepend() { use plain; }\n`,
  'init.d/unit': `${UNIT}need: [once]\nprogram: |\n  #!/bin/sh\n  echo hello\n`,
  'init.d/command': `${UNIT}need: [once]\nrespawn on: failure\ncommand: 'true'\n`,
};

const LINES = [
  ...['plain', 'supervised', 'unit', 'command'].map((name) => `rc-update add ${name} default`),
  'openrc default',
  'rc-status',
  'rc-service once status',
  'rc-service --nodeps once restart',
  'rc-update -u',
];

/** Returns what went wrong, if anything did. */
export function warmCaches(home: string): string | undefined {
  // Ctrl-C ends the command that is running, and with it the trial. This process goes on, to remove the folder.
  const carryOn = (): void => {};
  process.on('SIGINT', carryOn);
  const root = mkdtempSync(`${tmpdir()}/unitrc-`);
  const run = (line: string): string | undefined => {
    const [command, ...args] = line.split(' ');
    const { status, signal, stderr, error } = spawnSync(`${home}/bin/${command}`, args, {
      env: { PATH: process.env.PATH, RC_ROOT: root },
      encoding: 'utf8',
      stdio: ['ignore', 'ignore', 'pipe'],
      timeout: 30_000,
    });
    return status === 0 ? undefined : `${line}: ${error?.message ?? signal ?? stderr.trim()}`;
  };
  try {
    for (const folder of ['init.d', 'conf.d']) mkdirSync(`${root}/${folder}`);
    for (const [name, text] of Object.entries(FILES)) writeFileSync(`${root}/${name}`, text, { mode: 0o755 });
    let problem: string | undefined;
    for (const line of LINES) problem ??= run(line);
    const ofShutdown = run('openrc shutdown');
    return problem ?? ofShutdown;
  } finally {
    discardState(projectRoot(root));
    rmSync(root, { recursive: true, force: true, maxRetries: 3 });
    process.off('SIGINT', carryOn);
  }
}
