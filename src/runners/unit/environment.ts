/** A unitscript's environment, from its sources in the order that unitscript(5) gives. */
import { callerVariables, joinPaths } from '../../catalog/caller-variables';
import { projectEnvironment } from '../../catalog/project-environment';
import { SYSTEM_PATH, allowedByConfig, sharedEnvironment, sourceOf, sourceWord } from '../../catalog/script-host';
import { daemonPath } from '../../catalog/script-launch';
import type { Workspace } from '../../catalog/workspace';
import { readEnvFile } from '../../catalog/env-files';
import { UserError } from '../../model/errors';
import type { Environment, Launch } from '../../model/launch';
import { describeProblem, type Problem } from '../../model/service';
import { envFilesOf } from '../../model/unit';
import { collecting } from '../../process/collecting';
import { decodeFields } from '../../system/bytes';
import { parseEnvironment, withoutInternals } from '../../system/environment';
import { readBounded } from '../../system/files';
import { HOME } from '../../system/home';
import type { User } from '../../system/users';
import type { UnitAttributes } from './attributes';
import { unlessPlanted } from '../../roots/project-trust';
import { asKeyError, pathIn, underKey, type UnitContext } from './context';
import { directoryVariables } from './directories';
import { sandboxOfEnvScripts } from './sandbox';

/** What a shell sets by itself. */
const SHELL_NOISE = ['PWD', 'OLDPWD', 'SHLVL', '_'];

const usualPaths = new WeakMap<Workspace, string>();

/** The PATH of a service that sets none. */
export function usualPath(workspace: Workspace): string {
  const { root, config, caller } = workspace;
  if (root.kind === 'system') return SYSTEM_PATH;
  const path = usualPaths.get(workspace) ?? daemonPath(workspace, sharedEnvironment(root, config, caller).PATH);
  usualPaths.set(workspace, path);
  return path;
}

/** What a process writes to descriptor 7, as NAME=value fields. Undefined when it fails. */
export async function reportedEnvironment(context: UnitContext, launch: Launch): Promise<Environment | undefined> {
  const [{ status }, fields] = await collecting((channel) => context.run({ ...launch, channels: { 7: channel } }));
  return status === 0 && fields.length > 0 ? parseEnvironment(decodeFields(fields)) : undefined;
}

/** The environment after a shell has loaded the files (shell/environment.sh). */
async function sourced(
  context: UnitContext,
  paths: string[],
  before: Environment,
  attributes: UnitAttributes,
): Promise<Environment> {
  const env = { ...before };
  const words = paths.map((path) => sourceWord(sourceOf(path), env));
  // As text, since the service's user may not be able to read our installation.
  const argv = ['sh', '-c', readBounded(`${HOME}/sh/environment.sh`).toString(), 'sh', ...words];
  const reported = await reportedEnvironment(context, { ...attributes, program: '/bin/sh', argv, env });
  if (!reported) throw new UserError(`cannot load ${paths.join(', ')}`);
  const loaded = withoutInternals(reported);
  for (const name of SHELL_NOISE) delete loaded[name];
  return { ...before, ...loaded };
}

const told = new WeakMap<Workspace, Set<string>>();

/** Many services read one file, and a command tells its doubts once. */
function tellOnce(context: UnitContext, doubt: Problem): void {
  const { workspace } = context;
  const [known, message] = [told.get(workspace) ?? new Set<string>(), describeProblem(doubt)];
  if (!context.notice || known.has(message)) return;
  told.set(workspace, known.add(message));
  context.notice(message);
}

/** All but the key `env`, which comes last. `fromFiles` are the names that its env files set. */
export async function unitEnvironment(
  context: UnitContext,
  user: User,
  { credentials, chroot, directory, sandbox }: UnitAttributes,
): Promise<{ env: Environment; fromFiles: string[] }> {
  const { workspace, service, unit } = context;
  const { root, config, caller, files } = workspace;
  const variables = callerVariables(workspace, service);
  const doubt = (problem: Problem): void => tellOnce(context, problem);
  let env: Environment = {
    ...(root.kind === 'user' && config.profile),
    PATH: usualPath(workspace),
    ...allowedByConfig(config, { ...caller, ...variables }),
    ...root.selector,
    ...context.inherited,
    USER: user.name,
    LOGNAME: user.name,
    HOME: user.home,
    SHELL: user.shell,
    RC_SVCNAME: service.name,
    ...directoryVariables(context),
    // Python would keep what it prints to a pipe until its buffer is full, and lose that at a stop.
    ...(service.entry && { PYTHONUNBUFFERED: '1' }),
    ...unit.envDefaults,
  };
  const fromFiles: string[] = [];
  if (service.entry) {
    const PATH = joinPaths(variables.PATH, usualPath(workspace));
    const callers = projectEnvironment({ ...variables, PATH }, service, doubt);
    fromFiles.push(...Object.keys(callers).filter((name) => !Object.hasOwn(variables, name)));
    env = { ...env, ...callers, ...root.selector, ...context.inherited, ...(directory && { PWD: directory }) };
  }

  const settings = files.confFiles(service, context.runlevel);
  if (settings.length > 0) env = await sourced(context, settings, env, { directory: '/' });
  for (const name of Object.keys(env))
    if (name.startsWith('rc_') && unit.envDefaults?.[name] === undefined) delete env[name];

  const placed = (path: string): string => unlessPlanted(root, pathIn(service, path), user.uid);
  for (const file of envFilesOf(unit)) {
    const key = file.format === 'dotenv' ? 'dotenv' : 'env files';
    const values = underKey(key, () => readEnvFile({ ...file, path: placed(file.path) }, env, doubt));
    fromFiles.push(...Object.keys(values));
    env = { ...env, ...values };
  }

  const scripts = unit.envScripts.map(placed);
  if (scripts.length > 0) {
    const confined = sandbox && sandboxOfEnvScripts(sandbox, scripts, !chroot && !unit.templates?.sandbox);
    const attributes = { credentials, directory: chroot ? '/' : directory, sandbox: confined };
    env = await sourced(context, scripts, env, attributes).catch((error: unknown) =>
      Promise.reject(asKeyError('env scripts', error) as Error),
    );
  }
  return { env, fromFiles };
}
