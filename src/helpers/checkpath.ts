import { chmodSync, chownSync, closeSync, constants, mkdirSync, openSync, truncateSync, type Stats } from 'node:fs';
import type { OptionTable } from '../formats/getopt';
import { parseOctal } from '../formats/scalars';
import { UserError, codeOf, messageOf } from '../model/errors';
import { DaemonNotes } from '../store/daemon-notes';
import { ownsState } from '../store/ownership';
import { mayAccess } from '../system/files';
import { checked, native } from '../system/native';
import { holdPlace, withPlace, type Place } from '../system/safe-path';
import { idsOfOwner } from '../system/users';
import { COMMON_OPTIONS, optionsOf } from './common-options';
import type { Helper, HelperCall, HelperHost } from './relay/helper-call';

export const OPTIONS = {
  directory: { short: 'd', help: 'make it a directory' },
  // OpenRC's manual says that this empties it, but OpenRC never has, and scripts name folders that hold data.
  'directory-truncate': { short: 'D', help: 'the same; as under OpenRC, nothing in it is removed' },
  file: { short: 'f', help: 'make it a file' },
  'file-truncate': { short: 'F', help: 'make it an empty file' },
  pipe: { short: 'p', help: 'make it a named pipe' },
  mode: { short: 'm', value: 'MODE', help: 'give it this mode, in octal' },
  owner: { short: 'o', value: 'USER[:GROUP]', help: 'give it this owner' },
  symlinks: { short: 's', help: 'follow the links that root made, as is always done' },
  writable: { short: 'W', help: 'tell whether the path can be written to; with -d, -f or -p, make it if it cannot' },
  ...COMMON_OPTIONS,
} satisfies OptionTable;

const KINDS = {
  directory: {
    mode: 0o775,
    fits: (status: Stats) => status.isDirectory(),
    create: (entry: string) => mkdirSync(entry, 0o700),
  },
  file: {
    mode: 0o664,
    fits: (status: Stats) => status.isFile(),
    create: (entry: string) => closeSync(openSync(entry, 'wx', 0o600)),
  },
  fifo: {
    mode: 0o600,
    fits: (status: Stats) => status.isFIFO(),
    create: (entry: string) => checked(native.makeFifo(entry, 0o600), 'cannot make the pipe'),
  },
};

/** Looked up here, these would be this command's streams and not the daemon's. */
const OWN_STREAM = /^\/(dev\/std(out|err)|(dev|proc\/self)\/fd\/\d+)$/;

interface Wish {
  kind: keyof typeof KINDS;
  truncate: boolean;
  mode?: number;
  uid?: number;
  gid?: number;
}

function fulfil(place: Place, path: string, wish: Wish, say: (message: string) => void): void {
  const kind = KINDS[wish.kind];
  if (!place.status) {
    say(`${path}: creating ${wish.kind}`);
    try {
      kind.create(place.entry);
    } catch (error) {
      // Services that start side by side often share a folder.
      if (codeOf(error) !== 'EEXIST') throw error;
    }
  }
  holdPlace(place, path, (held, status) => {
    // A log that conf.d sends to /dev/null.
    if (wish.kind === 'file' && status.isCharacterDevice()) return;
    const other = status.isDirectory() ? 'a directory' : status.isFile() ? 'a file' : `not a ${wish.kind}`;
    if (!kind.fits(status)) throw new UserError(`${path}: is ${other}`);
    if (wish.truncate && wish.kind === 'file') truncateSync(held);
    const [uid, gid] = [wish.uid ?? status.uid, wish.gid ?? status.gid];
    const changesOwner = uid !== status.uid || gid !== status.gid;
    const mode = wish.mode ?? (place.status ? undefined : kind.mode | (status.mode & 0o2000));
    if (place.status && mode !== undefined && mode !== (status.mode & 0o7777)) say(`${path}: correcting mode`);
    if (changesOwner) {
      say(`${path}: correcting owner`);
      chownSync(held, uid, gid);
    }
    // After the owner, whose change clears the set-id bits.
    if (mode !== undefined && (changesOwner || mode !== (status.mode & 0o7777))) chmodSync(held, mode);
  });
}

/** The daemon's sandbox leaves them writable. */
function noteForSandbox(call: HelperCall, { workspace: { root } }: HelperHost, paths: string[]): void {
  if (!call.env.rc_sandbox || !call.env.RC_SVCNAME || !ownsState(root)) return;
  const [notes, owner] = [new DaemonNotes(root), { service: call.service() }];
  notes.update(owner, { checkedPaths: [...new Set([...(notes.of(owner).checkedPaths ?? []), ...paths])] });
}

export const checkpath: Helper = (call, host) => {
  const options = optionsOf(call, OPTIONS, '[OPTION...] PATH...');
  const chosen = options.lastOf('directory', 'directory-truncate', 'file', 'file-truncate', 'pipe');
  const [first] = options.operands;
  if (first === undefined) throw new UserError('no path specified');
  const isWritable = (path: string): boolean => mayAccess(call.path(path), constants.W_OK);
  if (options.has('writable') && !chosen) return Number(!isWritable(first));
  if (!chosen) throw new UserError('say what the path is to be, with -d, -f or -p');

  const wish: Wish = {
    kind: chosen === 'pipe' ? 'fifo' : chosen.startsWith('file') ? 'file' : 'directory',
    truncate: chosen.endsWith('truncate'),
    mode: options.parsed('mode', (text) => (text ? parseOctal(text) : undefined)),
    ...options.parsed('owner', idsOfOwner),
  };
  let status = 0;
  for (const path of options.operands) {
    try {
      // A relative one is most often an unset variable, and scripts run in /.
      if (!path.startsWith('/')) throw new UserError(`\`${path}' is an empty or relative path`);
      if (wish.kind === 'file' && OWN_STREAM.test(path)) continue;
      if (options.has('writable') && isWritable(path)) continue;
      withPlace(path, (place) => fulfil(place, path, wish, (message) => call.terminal.info(message)));
      if (options.has('writable') && !isWritable(path)) status = 1;
    } catch (error) {
      // With -W, a read-only file system is an answer and no error.
      if (!(options.has('writable') && codeOf(error) === 'EROFS'))
        call.terminal.error(`checkpath: ${messageOf(error)}`);
      status = 1;
    }
  }
  noteForSandbox(
    call,
    host,
    options.operands.filter((path) => path.startsWith('/')),
  );
  return status;
};
