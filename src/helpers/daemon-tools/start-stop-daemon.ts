import { optionsOf } from '../common-options';
import type { Helper } from '../relay/helper-call';
import { OPTIONS_OF, dialectOf, parseAs } from './dialects';
import { DpkgDialect } from './dpkg-dialect';
import { OpenrcDialect } from './openrc-dialect';

const USAGE = '--start|--stop|--signal SIGNAL|--status [OPTION...] [PROGRAM] [-- ARGUMENT...]';

export const startStopDaemon: Helper = (call, host) => {
  const dialect = dialectOf(call);
  const options = optionsOf(call, OPTIONS_OF[dialect], USAGE, parseAs(dialect, call.args));
  const isDpkgs = dialect === 'dpkg' || options.has('status');
  return new (isDpkgs ? DpkgDialect : OpenrcDialect)(call, host, options, dialect).run();
};
