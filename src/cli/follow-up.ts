import { followLogins } from '../app/follow-logins';
import {
  restartChanged,
  restartDependents,
  restartOversized,
  saveHistory,
  startScheduled,
  stopUnneededBy,
  tellPlugins,
} from '../app/follow-ups';
import { prepareRun } from '../app/prepare-run';
import { reloadAll } from '../app/reload-all';
import { runHookStep } from '../app/run-hooks';
import { openWorkspace } from './command-line';

const FOLLOW_UPS = {
  'follow-logins': followLogins,
  'start-scheduled': startScheduled,
  'stop-unneeded': stopUnneededBy,
  'restart-changed': restartChanged,
  'restart-dependents': restartDependents,
  'prepare-run': prepareRun,
  'reload-all': reloadAll,
  'restart-oversized': restartOversized,
  'run-hooks': runHookStep,
  'save-history': saveHistory,
  'tell-plugins': tellPlugins,
};

export function main(args: string[], program: string): Promise<number> {
  const { workspace, terminal } = openWorkspace({});
  workspace.isUnattended = true;
  return FOLLOW_UPS[program as keyof typeof FOLLOW_UPS](workspace, terminal, args);
}
