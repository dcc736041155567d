/** Checks `rc_sandbox` and `rc_sandbox_writable` when a service is read, so that a mistake starts and stops nothing. */
import { SANDBOX_VARIABLES, readSandboxVariables, sandboxOfVariables } from '../formats/sandbox-values';
import { UserError } from '../model/errors';
import type { Service } from '../model/service';
import type { ServiceVariables } from './service-variables';

export function takeSandbox(service: Service, variables: ServiceVariables): void {
  const { unit, settings } = service;
  if (unit?.sandbox) {
    service.hasSandboxKey = true;
    if (Object.keys(unit.sandbox).length === 0) service.unit = { ...unit, sandbox: undefined };
  }
  if (service.problem || !SANDBOX_VARIABLES.some(variables.lookup)) return;
  if (service.hasSandboxKey) {
    for (const variable of SANDBOX_VARIABLES.filter((each) => variables.isOwn(each)))
      variables.report(variable, `cannot go with the key sandbox of ${service.path}: keep one`);
    return;
  }
  // A slip in rc.conf fails each launch, and must not also keep the disks from being mounted.
  const sandbox = readSandboxVariables(settings, (variable, message) => {
    if (unit || variables.isOwn(variable)) variables.report(variable, message);
  });
  const supervisor = variables.lookup('supervisor') ?? '';
  if (sandbox && service.format === 'openrc' && ['s6', 'runit'].includes(supervisor))
    variables.report(
      'rc_sandbox',
      `cannot confine a daemon that ${supervisor} launches: use supervise-daemon, or set it to no`,
    );
  if (sandbox && unit) service.unit = { ...unit, sandbox };
}

/** A service as it starts, with the settings of conf.d/NAME.RUNLEVEL. */
export function withSettings(service: Service, settings: Service['settings']): Service {
  const { unit, hasSandboxKey } = service;
  const changed = SANDBOX_VARIABLES.find((variable) => settings[variable] !== service.settings[variable]);
  if (!unit || !changed) return { ...service, settings };
  if (hasSandboxKey) throw new UserError(`${service.name}: ${changed} cannot go with the key sandbox: keep one`);
  return { ...service, settings, unit: { ...unit, sandbox: sandboxOfVariables(settings) } };
}
