/** Registers the interpreters in binfmt.d with the kernel, for sh/binfmt.sh. */
import { writeFileSync } from 'node:fs';
import { UserError } from '../model/errors';
import { exists, listFolder, readOptional } from '../system/files';
import { causeOf } from '../system/native';
import type { Helper } from './relay/helper-call';

const REGISTRY = '/proc/sys/fs/binfmt_misc';
/** Of two files with the same name, the one in the later folder counts. */
const FOLDERS = ['/usr/lib/binfmt.d', '/usr/local/lib/binfmt.d', '/run/binfmt.d', '/etc/binfmt.d'];

function configuredFiles(): string[] {
  const paths = new Map<string, string>();
  for (const folder of FOLDERS)
    for (const name of listFolder(folder)) if (name.endsWith('.conf')) paths.set(name, `${folder}/${name}`);
  return [...paths.keys()].sort().map((name) => paths.get(name) as string);
}

/** A rule's first character is its separator, and its first field is its name. It replaces a rule of that name. */
function register(rule: string): void {
  const name = rule.split(rule.charAt(0))[1] ?? '';
  if (/^(\.{0,2}|register|status)$|\//.test(name)) throw new UserError(`\`${name}' cannot be the name of a format`);
  if (exists(`${REGISTRY}/${name}`)) writeFileSync(`${REGISTRY}/${name}`, '-1');
  writeFileSync(`${REGISTRY}/register`, rule);
}

/** [FILE...]: with none, every file of binfmt.d. */
export const registerFormats: Helper = (call, { workspace }) => {
  if (workspace.root.kind !== 'system') throw new UserError("only the system's services may register formats");
  if (call.args.some((word) => word.startsWith('-'))) throw new UserError('it takes only files');
  if (!exists(`${REGISTRY}/register`)) return 0;
  let status = 0;
  for (const file of call.args.length > 0 ? call.args.map((path) => call.path(path)) : configuredFiles()) {
    for (const [index, line] of (readOptional(file) ?? '').split('\n').entries()) {
      if (/^\s*([#;]|$)/.test(line)) continue;
      try {
        register(line.trim());
      } catch (error) {
        call.terminal.error(`${file}:${index + 1}: ${causeOf(error)}`);
        status = 1;
      }
    }
  }
  return status;
};
