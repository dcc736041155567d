import {
  HELPER_FOLDER,
  SYSTEM_PATH,
  sharedEnvironment,
  shellCommand,
  sourceOf,
  sourceWord,
  type Source,
} from '../catalog/script-host';
import type { Environment, Launch, ResourceLimit } from '../model/launch';
import type { Service } from '../model/service';
import type { Terminal } from '../report/terminal';
import { HOME } from '../system/home';
import { callersOpenFiles } from '../system/limits';
import type { HelperHost } from '../helpers/relay/helper-call';
import { RelayServer } from '../helpers/relay/server';
import { ShellPool } from './shell-pool';
import type { Workspace } from '../catalog/workspace';

/** Safe wherever a script may put it, eval included. */
const ORDINARY_NAME = /^[\w.:@+,=% \u00a0-\uffff-]+$/;

/** `needsDecoding` is unset when the file has not been looked at. */
export type Script = Pick<Service, 'name' | 'path' | 'format' | 'needsDecoding'>;

/** The launches that run a script's command, and the socket on which their helpers are answered. */
export class Shells {
  /** What the caller had, where Node has changed it. */
  readonly limits: ResourceLimit[] = callersOpenFiles();
  private readonly relay: RelayServer;
  readonly pool = new ShellPool(() => this.poolLaunch());
  private shared?: Environment;
  private configSources?: Source[];

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    host: Omit<HelperHost, 'workspace'>,
  ) {
    this.relay = new RelayServer({ ...host, workspace });
  }

  /** What every command of a service sees. */
  environment(service: Pick<Service, 'name' | 'path'>, command: string, runlevel: string): Environment {
    return this.withShared(ownEnvironment(service, command, runlevel));
  }

  withShared(own: Environment): Environment {
    return { ...(this.shared ??= this.sharedEnvironment()), ...own };
  }

  /** What a pooled shell is to load for a script. Undefined when it needs a shell of its own. */
  forkableSources(service: Service, runlevel: string | undefined): string[] | undefined {
    if (!service.mayFork || !ORDINARY_NAME.test(service.name)) return undefined;
    const settings = [
      ...this.sources(),
      ...this.workspace.files.confFiles(service, runlevel).map((path) => sourceOf(path)),
    ];
    return settings.every(({ mayFork }) => mayFork) ? [...settings.map(({ path }) => path), service.path] : undefined;
  }

  /** `words` are a command, and for an LSB script its arguments. */
  launch(service: Script, words: string[], env: Environment): Launch {
    const launch =
      service.format === 'openrc'
        ? scriptLaunch(this.workspace, service, words[0] ?? '', env, this.sources())
        : programLaunch(service, words, env);
    launch.env.UNITRC_ENGINE = this.relay.address;
    return { ...launch, limits: this.limits, diesWithParent: true };
  }

  close(): void {
    this.pool.close();
    this.relay.close();
  }

  private poolLaunch(): Launch {
    const env = this.withShared({ UNITRC_IN_SCRIPT: 'openrc', UNITRC_ENGINE: this.relay.address });
    return {
      ...shellCommand(this.workspace.config, '-s', `${HOME}/sh/runtime.sh`),
      env,
      directory: '/',
      limits: this.limits,
    };
  }

  private sources(): Source[] {
    return (this.configSources ??= this.workspace.config.files.map((path) => sourceOf(path)));
  }

  private sharedEnvironment(): Environment {
    const { root, config, caller } = this.workspace;
    const { quiet, verbose, colour } = this.terminal.voice;
    const env = sharedEnvironment(root, config, caller);
    // They are meant for the service that was named.
    delete env.IN_BACKGROUND;
    delete env.IN_HOTPLUG;
    for (const name of ['RC_GOINGDOWN', 'RC_REBOOT']) if (caller[name]) env[name] = caller[name];
    if (quiet > 0) env.EINFO_QUIET = 'YES';
    if (quiet > 1) env.EERROR_QUIET = 'YES';
    if (verbose) env.EINFO_VERBOSE = 'YES';
    if (!colour) env.EINFO_COLOR = 'NO';
    return Object.assign(env, { RC_OPENRC_PID: String(process.pid), RC_RUNSCRIPT_PID: String(process.pid) });
  }
}

export function ownEnvironment(
  { name, path }: Pick<Service, 'name' | 'path'>,
  command: string,
  runlevel: string,
): Environment {
  return { RC_SVCNAME: name, SVCNAME: name, RC_SERVICE: path, RC_CMD: command, RC_RUNLEVEL: runlevel };
}

/** An LSB script, or any other program in init.d. */
function programLaunch({ path, format, needsDecoding }: Script, words: string[], given: Environment): Launch {
  // Where systemd is installed, Debian's init-functions would hand the action over to systemctl.
  const env = { ...given, UNITRC_IN_SCRIPT: 'lsb', SYSTEMCTL_SKIP_REDIRECT: '1' };
  const text = format === 'lsb' && needsDecoding !== false ? sourceOf(path).text : undefined;
  if (text === undefined) return { program: path, argv: [path, ...words], env, directory: '/' };
  const interpreter = /^#!(.*)/.exec(text)?.[1]?.match(/\S+/g) ?? ['/bin/sh'];
  // In the environment, since anyone can read a command line.
  const argv = [...interpreter, '-c', 'eval "unset UNITRC_TEXT; $UNITRC_TEXT"', path, ...words];
  return { program: interpreter[0], argv, env: { ...env, UNITRC_TEXT: text }, directory: '/' };
}

/** shell/openrc-run.sh for one command. `env` names the runlevel. */
export function scriptLaunch(
  { config, files }: Workspace,
  service: Omit<Script, 'format'>,
  action: string,
  given: Environment,
  configSources = config.files.map((path) => sourceOf(path)),
): Launch {
  const env: Environment = { ...given, UNITRC_IN_SCRIPT: 'openrc' };
  if (!ORDINARY_NAME.test(service.name)) env.UNITRC_ODD_NAME = '1';
  const script = service.needsDecoding === false ? { path: service.path } : sourceOf(service.path);
  const sources = [
    ...configSources,
    ...files.confFiles(service, env.RC_RUNLEVEL).map((path) => sourceOf(path)),
    script,
  ];
  const words = sources.map((source) => sourceWord(source, env));
  return { ...shellCommand(config, `${HOME}/sh/openrc-run.sh`, action, ...words), env, directory: '/' };
}

/** A daemon does not get the helpers; under RC_ROOT it keeps them, since no other rc-service is installed. */
export function daemonPath({ root }: Workspace, path = SYSTEM_PATH): string {
  return root.kind === 'project'
    ? path
    : path
        .split(':')
        .filter((folder) => folder !== HELPER_FOLDER)
        .join(':');
}
