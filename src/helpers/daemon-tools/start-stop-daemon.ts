import { UserError } from '../../model/errors';
import { applyCommonOptions } from '../common-options';
import type { Helper } from '../relay/helper-call';
import { DPKG_OPTIONS, OPENRC_OPTIONS, dialectOf, parseAs } from './dialects';
import { DpkgDialect, misuseStatus } from './dpkg-dialect';
import { OpenrcDialect } from './openrc-dialect';

const USAGE = '--start|--stop|--signal SIGNAL|--status [OPTION...] [PROGRAM] [-- ARGUMENT...]';

export const startStopDaemon: Helper = (call, host) => {
  const dialect = dialectOf(call);
  let options;
  try {
    options = parseAs(dialect, call.args);
  } catch (error) {
    throw dialect === 'dpkg' && error instanceof UserError
      ? new UserError(error.message, misuseStatus(call.args))
      : error;
  }
  if (applyCommonOptions(call, options, USAGE, dialect === 'openrc' ? OPENRC_OPTIONS : DPKG_OPTIONS)) return 0;
  const isDpkgs = dialect === 'dpkg' || options.has('status');
  return new (isDpkgs ? DpkgDialect : OpenrcDialect)(call, host, options, dialect).run();
};
