import { isValidName } from '../catalog/service-files';
import { shellVariableName } from '../formats/overrides';
import { UserError } from '../model/errors';
import { SHELL_VARIABLE, addExports } from '../store/records/exports';
import { MirrorReader } from '../store/mirror/reader';
import { STDOUT } from '../system/descriptors';
import type { Helper, HelperCall } from './relay/helper-call';

/** It becomes a file's name in the mirror. */
function keyOf({ args: [key] }: HelperCall): string {
  if (!key) throw new UserError('no option specified');
  if (!isValidName(key) || key === '__proto__') throw new UserError(`\`${key}' cannot be the name of a value`);
  return key;
}

export const getValue: Helper = (call, { workspace }) => {
  const [mirror, service, key] = [new MirrorReader(workspace.root), call.service(), keyOf(call)];
  const [main] = mirror.glance(service).daemons;
  // For a daemon that no default start has launched, or an earlier release's did.
  const launched = new Map(Object.entries({ command: main?.exec, pidfile: main?.pidfile, procname: main?.name }));
  const value = mirror.value(service, key) ?? launched.get(key);
  if (value === undefined) return 1;
  call.print(STDOUT, value);
  return 0;
};

/** With no value, it is removed. */
export const setValue: Helper = (call, host) => {
  const [service, key, value] = [call.service(), keyOf(call), call.args[1]];
  host.records().services.setValue(service, key, value);
  return 0;
};

/** A dependent that got these would take itself for another service, or lose its helpers. */
const OUR_VARIABLES = /^(RC_|UNITRC_|SVCNAME$|PATH$)/;

/** NAME[=VALUE]... */
export const exportVariables: Helper = (call, host) => {
  if (call.args.length === 0) throw new UserError('no variable specified');
  const entries = call.args.map((word) => {
    const [name = '', ...value] = word.split('=');
    if (!SHELL_VARIABLE.test(name)) throw new UserError(`\`${name}' is not a variable's name`);
    if (OUR_VARIABLES.test(name)) throw new UserError(`${name} is unitrc's to set, and cannot be exported`);
    if (value.length === 0 && call.env[name] === undefined) throw new UserError(`${name} has no value`);
    return [name, value.length > 0 ? value.join('=') : (call.env[name] as string)] as const;
  });
  addExports(host.records().store, call.service(), Object.fromEntries(entries));
  return 0;
};

export const shellVar: Helper = (call) => {
  call.terminal.print([call.args.map(shellVariableName).join(' ')]);
  return 0;
};
