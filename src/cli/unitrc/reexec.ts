import { SupervisorClient } from '../../control/client';
import { InstallLock } from '../../install/lock';
import { Releases } from '../../install/releases';
import { openStore } from '../../store/open-store';
import { requireOwnership } from '../../store/ownership';
import { isOutdated } from '../../store/upgrade';
import { bestEffort } from '../../system/files';
import { HOME, LIBEXEC } from '../../system/home';
import { openTarget, type Subcommand } from './subcommand';

function removeUnusedReleases(): void {
  new InstallLock('/');
  new Releases(LIBEXEC).prune();
}

export const reexec: Subcommand = async (_operands, options) => {
  const { workspace, terminal } = openTarget(options, 'change');
  requireOwnership(workspace.root);
  // An earlier release's command was at work. Opening the store waits for it.
  if (isOutdated(workspace.root)) openStore(workspace.root, terminal.warn).close();
  const supervisor = new SupervisorClient(workspace);
  const { files } = supervisor;
  const isNeeded = supervisor.isRunning || files.runs().length > 0 || files.pipePaths().length > 0;
  if (isNeeded) await supervisor.replace('reexec');
  await supervisor.close();
  // A daemon's PATH names the release that started it, which then leads to the helpers of this one.
  if (workspace.root.kind === 'system' && LIBEXEC !== HOME) bestEffort(removeUnusedReleases);
  terminal.info(isNeeded ? 'The supervisor has been replaced' : 'No supervisor is running');
  return 0;
};
