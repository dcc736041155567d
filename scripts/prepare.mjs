/**
 * npm runs this after `npm install` in a checkout, before `npm pack`, and twice in its own clone for an install from
 * git. It is plain JavaScript, since the build's tools may not be there yet.
 */
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync, writeFileSync } from 'node:fs';

const { env } = process;
/** The first of the two runs, under an inner `npm install`. */
const isInnerInstall = Boolean(env._PACOTE_NO_PREPARE_);
const isBeingPacked = !isInnerInstall && Boolean(env.npm_package_resolved?.startsWith('/'));
/** Left by the first run, so that the second need not build again. */
const BUILT_IN_CLONE = 'dist/.built-in-clone';

function run(program, args, environment = env) {
  // `npm pack` prints the tarball's name, and nothing else may join it.
  const { status, error } = spawnSync(program, args, { env: environment, stdio: ['ignore', 2, 2] });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

/** A fresh clone has none, and a global install fetches none. */
function installTools() {
  const isOuterSetting = (name) => /^npm_config_(global|location|prefix|allow_scripts|omit|dry_run)$/i.test(name);
  const environment = Object.fromEntries(Object.entries(env).filter(([name]) => !isOuterSetting(name)));
  run('npm', ['ci', '--ignore-scripts', '--include=dev', '--no-audit', '--no-fund'], environment);
}

/**
 * Before npm 12, the inner install inherits `--global`, and replaces the package's new folder with a link to the clone.
 * The outer one would unpack into the clone, and then delete it.
 */
function restoreGlobalFolder() {
  const folder = `${env.npm_config_global_prefix}/lib/node_modules/${env.npm_package_name}`;
  if (!existsSync(folder) || !lstatSync(folder).isSymbolicLink() || realpathSync(folder) !== realpathSync('.')) return;
  unlinkSync(folder);
  mkdirSync(folder);
}

function purposeOfBuild() {
  if (env.npm_command === 'pack' || env.npm_command === 'publish') return env.npm_command;
  return isInnerInstall || isBeingPacked ? 'git' : 'checkout';
}

const purpose = purposeOfBuild();
if (purpose === 'git' && isBeingPacked) restoreGlobalFolder();
if (!(isBeingPacked && existsSync(BUILT_IN_CLONE))) {
  if (!existsSync('node_modules/tsx')) installTools();
  // Not tsx's command: under Node 20.0 its loader of ES modules starts threads without end, until memory runs out.
  run(process.execPath, ['--require', 'tsx/cjs', 'scripts/build.ts', purpose]);
  if (isInnerInstall) writeFileSync(BUILT_IN_CLONE, '');
}
