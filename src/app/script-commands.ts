import type { Script } from '../catalog/script-launch';
import type { Workspace } from '../catalog/workspace';
import type { HelperHost } from '../helpers/relay/helper-call';
import { RelayServer } from '../helpers/relay/server';
import { standaloneHost } from '../helpers/relay/standalone-host';
import type { Environment, Launch } from '../model/launch';
import { StatusReader } from '../query/status-reader';
import type { Terminal } from '../report/terminal';
import { Shells } from '../runners/script/shells';
import { exportsFor, hasExports } from '../store/records/exports';
import { MirrorReader } from '../store/mirror/reader';
import { mayOpenUnasked } from '../store/ownership';
import { outliveTerminal } from '../system/hang-up';
import { spawn } from '../system/spawn';

/** Resolves with the script's exit status. */
type RunCommand = (
  script: Script,
  words: string[],
  env?: Environment,
  channels?: Launch['channels'],
) => Promise<number>;

/** These must answer whatever state the store is in. */
const ONLY_LOOK = ['status', 'describe', 'depend'];

/**
 * The reload of a firewall or a network may drop the connection that asked for it, and must not end half way. Any other
 * command of a script's own may be a console or a `tail -f`, and ends with its terminal as under OpenRC.
 */
const OUTLIVE_TERMINAL = ['reload', 'force-reload'];

async function exportsIn({ workspace, records }: HelperHost, service: string): Promise<Environment> {
  if (!mayOpenUnasked(workspace.root) || !hasExports(records().store)) return {};
  const statuses = new StatusReader(workspace);
  return exportsFor(records().store, statuses.treeOf(await statuses.services()), service);
}

/** What a service's dependencies export to it. */
export async function exportedTo(workspace: Workspace, terminal: Terminal, service: string): Promise<Environment> {
  const host = standaloneHost(workspace, terminal);
  return exportsIn(host, service).finally(() => host.close());
}

/** Runs commands that need no lock, on the caller's own descriptors. Any user may. */
export async function withScriptHost<T>(
  workspace: Workspace,
  terminal: Terminal,
  work: (run: RunCommand) => Promise<T>,
): Promise<T> {
  const host = standaloneHost(workspace, terminal);
  const relay = new RelayServer(host);
  const shells = new Shells(workspace, terminal, relay);
  const runlevel = workspace.runlevelOr(new MirrorReader(workspace.root).runlevel);
  const { IN_BACKGROUND, IN_HOTPLUG } = workspace.caller;
  try {
    return await work(async (script, words, env, channels) => {
      const [command = ''] = words;
      const own = {
        ...shells.environment(script, command, runlevel),
        ...(!ONLY_LOOK.includes(command) && (await exportsIn(host, script.name))),
        ...(IN_BACKGROUND && { IN_BACKGROUND }),
        ...(IN_HOTPLUG && { IN_HOTPLUG }),
        ...env,
      };
      const ignoresSighup = OUTLIVE_TERMINAL.includes(command);
      if (ignoresSighup) outliveTerminal();
      const child = await spawn({ ...shells.launch(script, words, own), channels, ignoresSighup });
      return (await child.exited()).status;
    });
  } finally {
    relay.close();
    await host.close();
  }
}
