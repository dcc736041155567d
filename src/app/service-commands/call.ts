import type { ServiceFile } from '../../catalog/service-files';
import type { Workspace } from '../../catalog/workspace';
import type { Format } from '../../model/service';
import type { Terminal } from '../../report/terminal';

export interface ServiceOptions {
  debug?: boolean;
  nodeps?: boolean;
  dryRun?: boolean;
  /** The descriptor of the caller's lock on the service. It stays open until we exit, and no script inherits it. */
  lockfd?: string;
  ifcrashed?: boolean;
  ifinactive?: boolean;
  ifnotstarted?: boolean;
  ifstarted?: boolean;
  ifstopped?: boolean;
}

export interface ServiceCall {
  workspace: Workspace;
  terminal: Terminal;
  file: ServiceFile;
  /** Set when an interpreter was handed the file. */
  format?: Format;
  options: ServiceOptions;
}

/** How the options reach a script. */
export function environmentOf({ debug, nodeps }: ServiceOptions): Record<string, string> {
  return { ...(debug && { RC_DEBUG: 'YES' }), ...(nodeps && { RC_NODEPS: 'YES' }) };
}
