/**
 * npm runs this after `npm install` in a checkout, before `npm pack`, and in its own clone for an install from git.
 * It is plain JavaScript, since the build's tools may not be there yet.
 */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

function run(program, args, env) {
  // `npm pack` prints the tarball's name, and nothing else may join it.
  const { status, error } = spawnSync(program, args, { env, stdio: ['ignore', 2, 2] });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

// A fresh clone has none, and under `npm install --global` npm fetches none.
if (!existsSync('node_modules/tsx')) {
  const isOuter = (name) => /^npm_config_(global|location|prefix|allow_scripts|omit|dry_run)$/i.test(name);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOuter(name)));
  run('npm', ['ci', '--ignore-scripts', '--include=dev', '--no-audit', '--no-fund'], env);
}

const { npm_command: command, _PACOTE_NO_PREPARE_: gitUrl } = process.env;
const purpose = gitUrl ? 'git' : ['pack', 'publish'].includes(command) ? command : 'checkout';
run(process.execPath, ['--import', 'tsx', 'scripts/build.ts', purpose], process.env);
