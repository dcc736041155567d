/** Fills a new installation's caches by running its commands on a small project in a temporary folder. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { discardState } from '../store/project-claim';
import { projectRoot } from '../roots/root';

const DAEMON = '#!/sbin/openrc-run\ncommand=sleep command_args=60\n';
const FILES = {
  'rc.conf': 'rc_parallel=YES\n',
  'conf.d/once': 'word=hello\n',
  'init.d/once':
    '#!/sbin/openrc-run\ndepend() { provide base; }\nstart() { checkpath -d "$RC_ROOT/folder"; }\nstop() { :; }\n',
  'init.d/daemon': `${DAEMON}command_background=yes pidfile=$RC_ROOT/pid\ndepend() { need base; }\n`,
  'init.d/supervised': `${DAEMON}supervisor=supervise-daemon\ndepend() { use daemon; }\n`,
  'init.d/unit': '#!/usr/bin/env unitscript\nneed: [once]\nprogram: |\n  #!/bin/sh\n  echo hello; exec sleep 60\n',
  'init.d/command': '#!/usr/bin/env unitscript\nneed: [unit]\nsupervise: yes\ncommand: sleep 60\n',
};

const SCRIPT = [
  ...['daemon', 'supervised', 'unit', 'command'].map((name) => `rc-update add ${name} default`),
  'openrc default',
  'rc-status',
  'rc-service daemon status',
  'rc-service once restart',
  'rc-update -u',
  'openrc shutdown',
];

/** Returns what went wrong, if anything did. Every line is run even so, and the last one stops the daemons. */
export function warmCaches(home: string): string | undefined {
  const root = mkdtempSync(`${tmpdir()}/unitrc-`);
  const run = (line: string): string | undefined => {
    const [command, ...args] = line.split(' ');
    const { status, stderr, error } = spawnSync(`${home}/bin/${command}`, args, {
      env: { PATH: process.env.PATH, RC_ROOT: root },
      encoding: 'utf8',
      stdio: ['ignore', 'ignore', 'pipe'],
      timeout: 30_000,
    });
    return status === 0 ? undefined : `${line}: ${error?.message ?? stderr.trim()}`;
  };
  try {
    for (const folder of ['init.d', 'conf.d']) mkdirSync(`${root}/${folder}`);
    for (const [name, text] of Object.entries(FILES)) writeFileSync(`${root}/${name}`, text, { mode: 0o755 });
    return SCRIPT.map(run).find(Boolean);
  } finally {
    discardState(projectRoot(root));
    rmSync(root, { recursive: true, force: true });
  }
}
