/**
 * Fits the package to this machine: native/, the links in bin/, and the link to Node. It uses what is prebuilt where
 * that loads, and compiles the rest. It runs without the addon.
 */
import {
  accessSync,
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { UserError } from '../model/errors';
import { SQLITE, SQLITE_MAJOR, ownLibc, prebuiltAddonName, prebuiltSqlite } from '../system/addon-files';
import { CARRIES_NODE, HOME, LIBEXEC, PREBUILT_FOLDER, PRELOAD } from '../system/home';
import { replaceByRename } from '../system/replace';
import { buildSqlite, canLoad } from './build-sqlite';
import { Compiler, SOURCES_RECORD, hashOfSources } from './compile';
import { executablesIn } from './native-files';
import { recordNodeFlags } from './node-flags';
import { programLinks } from './program-links';

const NATIVE = `${HOME}/native`;

const contentsOf = (path: string): Buffer | undefined => (existsSync(path) ? readFileSync(path) : undefined);

function copyIn(source: string, name: string): void {
  if (contentsOf(`${NATIVE}/${name}`)?.equals(readFileSync(source))) return;
  replaceByRename(`${NATIVE}/${name}`, (draft) => {
    copyFileSync(source, draft);
    chmodSync(draft, 0o755);
  });
}

function linkPrograms(): void {
  const links = { ...programLinks(), node: process.execPath };
  for (const [name, target] of Object.entries(links)) {
    mkdirSync(dirname(`${HOME}/${name}`), { recursive: true });
    replaceByRename(`${HOME}/${name}`, (draft) => symlinkSync(target, draft));
  }
  for (const name of readdirSync(`${HOME}/bin`)) if (!(`bin/${name}` in links)) rmSync(`${HOME}/bin/${name}`);
}

/** The addon comes last: once it is there, commands take the package for a linked one (system/home.ts). */
function provideOwnCode(): void {
  const { CC = '', CFLAGS = '' } = process.env;
  const sources = hashOfSources();
  const [record, inputs] = [`${NATIVE}/${SOURCES_RECORD}`, `${sources} ${CC} ${CFLAGS}`];
  if (contentsOf(record)?.toString() === inputs && canLoad(`${NATIVE}/addon.node`)) return;
  rmSync(record, { force: true });
  const addon = `${PREBUILT_FOLDER}/${prebuiltAddonName(ownLibc())}`;
  if (contentsOf(`${PREBUILT_FOLDER}/${SOURCES_RECORD}`)?.toString() === sources && canLoad(addon)) {
    for (const [name, path] of Object.entries(executablesIn(PREBUILT_FOLDER))) copyIn(path, name);
    copyIn(`${PREBUILT_FOLDER}/${PRELOAD}`, PRELOAD);
    copyIn(addon, 'addon.node');
  } else {
    new Compiler().executables(NATIVE);
    new Compiler().preload(NATIVE);
    new Compiler().pam(NATIVE, ownLibc());
    new Compiler().addon(`${NATIVE}/addon.node`);
  }
  writeFileSync(record, inputs);
}

/** An older Node gets version 13 too, for the day when it is upgraded. */
function provideSqlite(): void {
  const prebuilt = prebuiltSqlite();
  if (prebuilt && (SQLITE_MAJOR === 12 || canLoad(prebuilt))) copyIn(prebuilt, SQLITE[13].file);
  const { file } = SQLITE[SQLITE_MAJOR];
  const isCopy = lstatSync(`${NATIVE}/${file}`, { throwIfNoEntry: false })?.isFile();
  if (!isCopy) rmSync(`${NATIVE}/${file}`, { force: true });
  if (!canLoad(`${NATIVE}/${file}`)) buildSqlite((path) => copyIn(path, file));
}

export function main(): number {
  if (LIBEXEC !== HOME)
    throw new UserError('a system installation has no sources; build in the package, and install that');
  if (CARRIES_NODE) throw new UserError('a download has no sources, and needs no build');
  accessSync(HOME, constants.W_OK);
  process.umask(0o022);
  for (const folder of ['native', 'cache', 'empty']) mkdirSync(`${HOME}/${folder}`, { recursive: true });
  linkPrograms();
  provideOwnCode();
  provideSqlite();
  recordNodeFlags();
  return 0;
}
