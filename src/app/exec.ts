/** `unitrc exec`: the launch of a command with a service's environment, user, folder and sandbox. It takes no lock. */
import { daemonPath } from '../catalog/script-launch';
import type { Workspace } from '../catalog/workspace';
import { sandboxOfVariables } from '../formats/sandbox-values';
import { parseOctal } from '../formats/scalars';
import { scriptSandbox } from '../helpers/daemon-tools/script-sandbox';
import { UserError } from '../model/errors';
import type { Environment, Launch } from '../model/launch';
import type { Sandbox } from '../model/sandbox';
import type { Service } from '../model/service';
import type { Unit } from '../model/unit';
import { collecting } from '../process/collecting';
import { withStateHidden } from '../process/hidden-state';
import { SharedSandbox } from '../process/shared-sandbox';
import type { Terminal } from '../report/terminal';
import type { UnitContext } from '../runners/unit/context';
import { claimDynamicUser } from '../runners/unit/dynamic-user';
import { UnitLaunches, interpreterOf } from '../runners/unit/launch';
import { sandboxOfStart } from '../runners/unit/sandbox';
import { MirrorReader } from '../store/mirror/reader';
import { decodeFields } from '../system/bytes';
import { parseEnvironment, withoutInternals } from '../system/environment';
import { isDirectory, readOptional } from '../system/files';
import { callersOpenFiles } from '../system/limits';
import { spawn } from '../system/spawn';
import { credentialsOf, parseOwner, requireUser } from '../system/users';
import { exportedTo, withScriptHost } from './script-commands';

type Base = Omit<Launch, 'program' | 'argv'>;

/** A script that chooses its daemon's user in one of these ways shows that only in its start. */
const NAMES_A_USER =
  /^[^#\n]*(\bcommand_user=|--(user|chuid)\b|\b(su|runuser|setpriv|sudo)\s|_daemon_args=.*["'\s]-[uc]\b)/m;

function located(base: Base, argv: string[]): Launch {
  const { chroot = '', directory = '/' } = base;
  if (!isDirectory(chroot + directory))
    throw new UserError(`its working directory is not there: ${chroot + directory}`);
  return { ...base, program: argv[0] ?? '', argv };
}

async function inUnit(
  workspace: Workspace,
  terminal: Terminal,
  service: Service,
  unit: Unit,
  argv: string[],
): Promise<Launch> {
  const context: UnitContext = {
    workspace,
    service,
    unit,
    runlevel: workspace.runlevelOr(new MirrorReader(workspace.root).runlevel),
    inherited: await exportedTo(workspace, terminal, service.name),
    run: async (launch) => (await spawn(launch)).exited(),
    warn: (message) => terminal.warn(`${service.name}: ${message}`),
  };
  claimDynamicUser(context);
  const launches = await UnitLaunches.prepare(context);
  delete launches.env.NOTIFICATION_FD;
  const { program, asRoot } = unit;
  if (typeof program !== 'string' || interpreterOf(program) || service.entry)
    return located(launches.baseOf({ asRoot }), argv);
  // Its program runs after the login profiles, which may set its PATH.
  const shell = launches.ofHook({ program: 'exec "$@"', asRoot }, 'exec');
  return { ...shell, argv: [...shell.argv, ...argv] };
}

async function inScript(workspace: Workspace, terminal: Terminal, service: Service, argv: string[]): Promise<Launch> {
  const [status, fields] = await withScriptHost(workspace, terminal, (run) =>
    collecting((channel) => run(service, ['_environment'], {}, { 7: channel })),
  );
  if (status !== 0 || fields.length === 0) throw new UserError(`cannot load ${service.path}`);
  const loaded = parseEnvironment(decodeFields(fields));
  const { UNITRC_USER: owner, UNITRC_DIRECTORY: directory, UNITRC_CHROOT: chroot, UNITRC_UMASK: umask } = loaded;
  const files = [service.path, ...workspace.files.confFiles(service)];
  if (!owner && files.some((path) => NAMES_A_USER.test(readOptional(path) ?? '')))
    throw new UserError(`only a start of ${service.name} shows its user; set command_user in its conf.d file`);
  const { user: name, group } = owner ? parseOwner(owner) : {};
  const user = name === undefined ? undefined : requireUser(name);
  const env = {
    ...withoutInternals(loaded),
    ...(user && { USER: user.name, LOGNAME: user.name, HOME: user.home }),
    PATH: daemonPath(workspace, loaded.PATH),
    PWD: directory || '/',
  };
  const place = { directory: directory || '/', chroot: chroot || undefined };
  const attributes = { credentials: credentialsOf(user, group), umask: umask ? parseOctal(umask) : undefined };
  const base = { ...place, ...attributes, env, limits: callersOpenFiles() };
  return located({ ...base, sandbox: sandboxOfScript(workspace, service, loaded, base) }, argv);
}

/** That of its daemon, or while it has none, the one that a start would give it. */
function sandboxOfScript(
  workspace: Workspace,
  { name }: Service,
  loaded: Environment,
  base: Base,
): Sandbox | undefined {
  const running = sandboxOfStart(workspace.root, name);
  if (running) return running;
  const preset = sandboxOfVariables(loaded);
  const launch = { ...base, program: loaded.UNITRC_COMMAND || name, argv: [] };
  return preset && scriptSandbox(workspace, name, preset, { launch });
}

export async function launchAs(
  workspace: Workspace,
  terminal: Terminal,
  service: Service,
  argv: string[],
): Promise<Launch> {
  const { name, unit, format, problem } = service;
  if (problem) throw new UserError(problem);
  if (!unit && format !== 'openrc')
    throw new UserError(`${name} is an LSB script, so only a start of it shows its user and folder`);
  const alone = unit
    ? await inUnit(workspace, terminal, service, unit, argv)
    : await inScript(workspace, terminal, service, argv);
  const shared = new SharedSandbox(workspace.root, name);
  // While the service is stopped, the command has a /tmp and a network of its own, which end with it.
  const launch = shared.isInUse ? shared.join(alone) : withStateHidden(alone, workspace.root);
  const { TERM } = workspace.caller;
  // It bears the service's name. As a part of our action, it is not taken for the daemon.
  return { ...launch, env: { ...(TERM && { TERM }), ...launch.env, RC_OPENRC_PID: String(process.pid) } };
}
