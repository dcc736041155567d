/** What the names that a caller gives stand for. One that stands for nothing is an error. */
import type { Runlevels } from '../catalog/runlevels';
import { isValidName, type ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { MirrorReader } from '../store/mirror/reader';
import { failure, refusing } from './access';

/** It becomes a file's name. */
export function checkName(what: string, name: string): string {
  if (!isValidName(name) || name === '__proto__')
    throw failure('INVALID_ARGUMENT', `\`${name}' cannot be the name of a ${what}`);
  return name;
}

export function requireReadable({ files }: Workspace): void {
  refusing('BAD_DEFINITION', () => files.requireReadable());
}

export function runlevelsWith({ runlevels }: Workspace, runlevel: string): Runlevels {
  if (!runlevels.exists(runlevel)) throw failure('NO_SUCH_RUNLEVEL', `runlevel \`${runlevel}' does not exist`);
  return runlevels;
}

/** A project file that cannot be read may define it. */
export function refuseUnknown(workspace: Workspace, name: string): never {
  requireReadable(workspace);
  throw failure('NO_SUCH_SERVICE', `service \`${name}' does not exist`);
}

export function fileOf(workspace: Workspace, name: string): ServiceFile {
  return workspace.files.named(name)[0] ?? refuseUnknown(workspace, name);
}

/** The service, or its copies. One whose file is gone counts while it has a state or a runlevel holds it. */
export function servicesNamed(workspace: Workspace, name: string): string[] {
  const files = workspace.files.named(checkName('service', name));
  if (files.length > 0) return files.map((file) => file.name);
  const isLeft = new MirrorReader(workspace.root).names().includes(name) || workspace.runlevels.byService().has(name);
  return isLeft ? [name] : refuseUnknown(workspace, name);
}
