import { NO_CHANNELS, type Environment } from '../model/launch';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror-reader';
import { spawn } from '../system/spawn';
import { lazyHost } from './relay/lazy-host';
import { Shells, type Script } from './shells';
import type { Workspace } from './workspace';

/** Resolves with the script's exit status. */
type RunCommand = (script: Script, words: string[], env?: Environment, silent?: boolean) => Promise<number>;

/** Runs commands that need no lock and no deptree, on the caller's own descriptors. Any user may. */
export async function withScriptHost<T>(
  workspace: Workspace,
  terminal: Terminal,
  work: (run: RunCommand) => Promise<T>,
): Promise<T> {
  const host = lazyHost(workspace, terminal);
  const shells = new Shells(workspace, terminal, host);
  const runlevel = workspace.runlevelOr(new MirrorReader(workspace.root).runlevel);
  const { IN_BACKGROUND, IN_HOTPLUG } = workspace.caller;
  try {
    return await work(async (script, words, env, silent) => {
      const own = {
        ...shells.environment(script, words[0] ?? '', runlevel),
        ...(IN_BACKGROUND && { IN_BACKGROUND }),
        ...(IN_HOTPLUG && { IN_HOTPLUG }),
        ...env,
      };
      const child = await spawn({ ...shells.launch(script, words, own), channels: silent ? NO_CHANNELS : undefined });
      return (await child.exited()).status;
    });
  } finally {
    shells.close();
    await host.close();
  }
}
