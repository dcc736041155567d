import { optionsOf } from '../common-options';
import type { Helper } from '../relay/helper-call';
import { OPTIONS_OF, dialectOf, parseAs } from './dialects';
import { DpkgDialect } from './dpkg-dialect';
import { untilReachable } from './launch-options';
import { OpenrcDialect } from './openrc-dialect';

const USAGE = '--start|--stop|--signal SIGNAL|--status [OPTION...] [PROGRAM] [-- ARGUMENT...]';

export const startStopDaemon: Helper = async (call, host) => {
  const dialect = dialectOf(call);
  const options = optionsOf(call, OPTIONS_OF[dialect], USAGE, parseAs(dialect, call.args));
  const program = options.lastOf('exec', 'startas') ? undefined : options.operands[0];
  if (options.has('start')) await untilReachable(call, options, program);
  const isDpkgs = dialect === 'dpkg' || options.has('status');
  return new (isDpkgs ? DpkgDialect : OpenrcDialect)(call, host, options, dialect).run();
};
