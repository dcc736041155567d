import type { Workspace } from '../catalog/workspace';
import type { SupervisorClient } from '../control/client';
import type { Deptree } from '../deptree/deptree';
import type { Environment, Exit, Launch } from '../model/launch';
import type { Problem } from '../model/service';
import type { Daemon } from '../model/state';
import type { Terminal } from '../report/terminal';
import type { Records } from '../store/records/records';
import type { Shells } from './script/shells';

/** The plugins, as far as running an action goes. */
export interface ActionHooks {
  /** What they have set for every script. */
  readonly env: Environment;
  tell(hook: `service-${'start' | 'stop'}-${'before' | 'after'}`, service: string, succeeded?: boolean): Promise<void>;
}

/** What running an action takes. */
export interface RunnerContext {
  workspace: Workspace;
  terminal: Terminal;
  records: Records;
  tree: Deptree;
  supervisor: SupervisorClient;
  shells: Shells;
  plugins: ActionHooks;
  /** For every script of this request. */
  requestEnv: Environment;
  /** By service: the daemons that outlived the stop of a restart. Its start takes them over, and so doubles none. */
  spared: Map<string, Daemon[]>;
  /** Why this command may start nothing. */
  refusal?: Problem;
  /** Hears of the launch of a one-shot's program, just before it. */
  programLaunching?: (service: string, launch: Launch) => void;
  /** Hears how the program of a one-shot, or a script's start, has ended. */
  programEnded?: (service: string, exit: Exit) => void;
  runlevel(): string;
}
