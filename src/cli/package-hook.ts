/** What dpkg and apk run before and after they change packages. It keeps the installation whole. */
import { DebianOpenrc } from '../install/debian-openrc';
import { Diversions } from '../install/diversions';
import { Dpkg, OWN_CALL } from '../install/dpkg';
import { installSystem } from '../install/install';
import { lostPrograms } from '../install/integrity';
import { UserError } from '../model/errors';
import { lstatOf, readLink } from '../system/files';
import { HOME } from '../system/home';
import { ownUid } from '../system/users';
import { terminalFor } from './command-line';

function putProgramsBack(dpkg: Dpkg): void {
  const lost = lostPrograms();
  if (lost.length === 0) return;
  // No package writes to a diverted path, so a file there is the admin's.
  const diversions = new Diversions(dpkg);
  if (lost.every((path) => diversions.has(path) && lstatOf(path))) return;
  const terminal = terminalFor({});
  terminal.info(`A package has replaced or removed ${lost.length} of unitrc's files; putting them back`);
  const linkNode = readLink(`${HOME}/node`)?.startsWith('/');
  installSystem('/', { linkNode, fromHook: true }, terminalFor({ quiet: 1 }));
}

export function main([stage]: string[]): number {
  if (stage !== 'pre-commit' && stage !== 'post-commit') throw new UserError('give pre-commit or post-commit');
  if (process.env[OWN_CALL] !== undefined) return 0;
  // An ordinary user's dpkg reads the same settings, for a root of their own.
  if (ownUid() !== 0) return 0;
  const dpkg = new Dpkg('/');
  const openrc = new DebianOpenrc(dpkg);
  openrc.guardPurge();
  if (stage === 'pre-commit') {
    openrc.saveConfiguration();
  } else {
    openrc.restoreConfiguration();
    putProgramsBack(dpkg);
  }
  return 0;
}
