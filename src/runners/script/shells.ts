import { sharedEnvironment, shellCommand, sourceOf, type Source } from '../../catalog/script-host';
import { ORDINARY_NAME, scriptLaunch, type Script } from '../../catalog/script-launch';
import type { Workspace } from '../../catalog/workspace';
import { amended, type Environment, type Launch, type ResourceLimit } from '../../model/launch';
import type { Service } from '../../model/service';
import type { Terminal } from '../../report/terminal';
import { HOME } from '../../system/home';
import { callersOpenFiles } from '../../system/limits';
import { ShellPool } from './shell-pool';

/** The launches that run a script's command. */
export class Shells {
  /** What the caller had, where Node has changed it. */
  readonly limits: ResourceLimit[] = callersOpenFiles();
  readonly pool: ShellPool;
  private shared?: Environment;
  private configSources?: Source[];

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    /** The socket on which the scripts' helpers are answered. */
    private readonly relay: { readonly address: string },
  ) {
    this.pool = new ShellPool(workspace.clock, () => this.poolLaunch());
  }

  /** What every command of a service sees. */
  environment(service: Pick<Service, 'name' | 'path'>, command: string, runlevel: string): Environment {
    return this.withShared(ownEnvironment(service, command, runlevel));
  }

  withShared(own: Environment): Environment {
    this.shared ??= this.sharedEnvironment();
    return amended(this.shared, own);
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
    return { limits: this.limits, diesWithParent: true, ...launch };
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
    const { quiet, verbose, colour } = this.terminal.options;
    const env = sharedEnvironment(root, config, caller);
    // They are meant for the service that was named.
    delete env.IN_BACKGROUND;
    delete env.IN_HOTPLUG;
    for (const name of ['RC_GOINGDOWN', 'RC_REBOOT']) if (caller[name]) env[name] = caller[name];
    if (quiet > 0) env.EINFO_QUIET = 'YES';
    if (quiet > 1) env.EERROR_QUIET = 'YES';
    if (verbose) env.EINFO_VERBOSE = 'YES';
    if (!colour) env.EINFO_COLOR = 'NO';
    // A copy, since V8 is slow to copy an object that has lost a property.
    return { ...env, RC_OPENRC_PID: String(process.pid), RC_RUNSCRIPT_PID: String(process.pid) };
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
