/** The `%` specifiers of systemd.unit(5). */
import { hostname, release } from 'node:os';
import { dirname } from 'node:path';
import { unescapeBytes } from '../../formats/text';
import { UserError } from '../../model/errors';
import type { DirectoryKind } from '../../model/unit';
import { readOptional } from '../../system/files';
import type { User } from '../../system/users';

/** Whose service manager the unit is for. */
export interface Manager {
  user: User;
  folders: Record<DirectoryKind, string>;
  isSystem: boolean;
}

/** Of a name with no suffix. */
export const isTemplate = (name: string): boolean => /^[^@]*@$/.test(name);

function unescaped(name: string): string {
  return unescapeBytes(name.replaceAll('-', '/'), /\\x([\da-f]{2})/gi, 16);
}

/** Their values are this machine's, now. */
export const MACHINE_SPECIFIERS = 'Hlmv';

/** `name` has no suffix. `web@one` has the prefix `web` and the instance `one`. */
export function specifiersOf(name: string, path: string, { user, folders, isSystem }: Manager): Map<string, string> {
  const [prefix = '', instance = ''] = name.split(/@(.*)/s);
  const lastPart = prefix.slice(prefix.lastIndexOf('-') + 1);
  return new Map(
    Object.entries({
      '%': '%',
      n: `${name}.service`,
      N: name,
      p: prefix,
      P: unescaped(prefix),
      i: instance,
      I: unescaped(instance),
      j: lastPart,
      J: unescaped(lastPart),
      f: `/${unescaped(instance || prefix)}`.replace('//', '/'),
      y: path,
      Y: dirname(path),
      t: folders.runtime,
      S: folders.state,
      C: folders.cache,
      L: folders.logs,
      E: folders.configuration,
      D: isSystem ? '/usr/share' : `${user.home}/.local/share`,
      T: '/tmp',
      V: '/var/tmp',
      u: user.name,
      U: String(user.uid),
      g: isSystem ? 'root' : String(user.gid),
      G: String(user.gid),
      h: user.home,
      s: isSystem ? '/bin/sh' : user.shell,
      H: hostname(),
      l: hostname().replace(/\..*/, ''),
      m: readOptional('/etc/machine-id')?.trim() ?? '',
      v: release(),
    }),
  );
}

/** A `%` before anything but a letter, a digit or another `%` is itself. */
export function resolveSpecifiers(text: string, specifiers: Map<string, string>): string {
  return text.replace(/%([%A-Za-z\d])/g, (all, letter: string) => {
    const value = specifiers.get(letter);
    if (value !== undefined) return value;
    throw new UserError(`the specifier ${all} cannot be converted: write its value, or %% for a percent sign`);
  });
}
