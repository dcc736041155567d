/** The table of /etc/fstab, which /proc/mounts has too. */
import type { Problem } from '../model/service';
import { unescapeBytes } from './text';

export interface Mount {
  /** The device, or whatever stands in its place. */
  source: string;
  point: string;
  type: string;
  options: string;
  /** The order of checks at boot; 0 is never. */
  pass: number;
}

const NETWORK_TYPES =
  /^(nfs4?|cifs|smb3|smbfs|ncpfs|afs|ceph|coda|davfs|gfs2?|glusterfs|lustre|ocfs2|fuse\.(sshfs|glusterfs|ceph(-fuse)?|rclone|s3fs))$/;

/** A blank or a backslash in a field is written in octal, as `\040`. */
function unescaped(field: string): string {
  return field.includes('\\') ? unescapeBytes(field, /\\(?!000)([0-3][0-7]{2})/g, 8) : field;
}

function withoutFinalSlashes(point: string): string {
  let end = point.length;
  while (end > 1 && point[end - 1] === '/') end--;
  return point.slice(0, end);
}

function mistakeIn(fields: string[]): string | undefined {
  if (fields.some((field) => field.includes('\0'))) return 'it holds a NUL character';
  if (fields.length < 3) return 'a line needs a device, a mount point and a type, with blanks between them';
  if (fields.length > 6 || !fields.slice(4).every((field) => /^\d{1,9}$/.test(field)))
    return 'only two numbers may follow the options; write a space in a name as \\040';
  if (!/^(\/|none$|swap$)/.test(fields[1] as string) && fields[2] !== 'swap')
    return `the mount point \`${fields[1]?.slice(0, 60)}' does not begin with /`;
  return undefined;
}

/** A line with a mistake is left out, and costs no other. */
export function parseFstab(text: string, file: string): { mounts: Mount[]; problems: Problem[] } {
  const mounts: Mount[] = [];
  const problems: Problem[] = [];
  text.split('\n').forEach((line, index) => {
    const words: string[] = line.match(/[^ \t]+/g) ?? [];
    const comment = words.findIndex((word, at) => word.startsWith('#') && (at === 0 || at > 2));
    const fields = comment < 0 ? words : words.slice(0, comment);
    if (fields.length === 0) return;
    const message = mistakeIn(fields);
    if (message) return void problems.push({ file, line: index + 1, message });
    const [source = '', point = '', type = '', options = 'defaults', , pass = '0'] = fields.map(unescaped);
    mounts.push({ source, point: withoutFinalSlashes(point), type, options, pass: Number(pass) });
  });
  return { mounts, problems };
}

/**
 * The kernel's list, in the order of mounting. It separates fields with one space, and a source may be empty or begin
 * with `#`.
 */
export function parseMounted(text: string): Mount[] {
  return text.split('\n').flatMap((line) => {
    const [source = '', point, type = '', options = ''] = line.split(' ').map(unescaped);
    return point === undefined ? [] : [{ source, point, type, options, pass: 0 }];
  });
}

export function hasOption({ options }: Mount, option: string): boolean {
  return options.split(',').includes(option);
}

/** The kernel does not keep `_netdev`, so the `listed` entries of fstab have a say. */
export function needsNetwork(mount: Mount, listed: Mount[] = [], extraTypes: string[] = []): boolean {
  return (
    NETWORK_TYPES.test(mount.type) ||
    extraTypes.includes(mount.type) ||
    listed.some((entry) => entry.point === mount.point && hasOption(entry, '_netdev'))
  );
}
