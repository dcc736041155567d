/** What it takes to turn a unitscript into launches, for a start or a stop as for a reload or a check. */
import { resolve } from 'node:path';
import { homeOf } from '../../catalog/revision';
import type { Workspace } from '../../catalog/workspace';
import type { Key } from '../../formats/unitscript/keys';
import { UserError, codeOf } from '../../model/errors';
import type { Environment, Launch } from '../../model/launch';
import { FileProblems, type Service } from '../../model/service';
import type { Unit } from '../../model/unit';
import type { Exit } from '../../system/spawn';
import type { ActionRun } from '../action-run';

export interface UnitContext {
  workspace: Workspace;
  service: Service;
  unit: Unit;
  runlevel: string;
  /** What its dependencies export, and what the plugins set. */
  inherited: Environment;
  /** For a stop: the variables of its start. Unless they are preferred, they serve only if today's cannot be loaded. */
  recorded?: { env: Environment; isPreferred: boolean };
  /** Scripts are traced. */
  debug?: boolean;
  /** Runs a process to its end. */
  run(launch: Launch): Promise<Exit>;
  warn(message: string): void;
  /** For what is worth saying at a start, and not again at each stop and reload. */
  notice?(message: string): void;
}

export function contextOfAction(run: ActionRun, unit: Unit): UnitContext {
  const { service } = run;
  const { workspace } = run.context;
  const warn = (message: string): void => run.terminal.warn(`${service.name}: ${message}`);
  return {
    workspace,
    service,
    unit,
    runlevel: run.context.runlevel(),
    inherited: run.inherited,
    debug: Boolean(run.env.RC_DEBUG),
    run: (launch) => run.run(launch),
    warn,
    notice: run.job.action === 'start' ? warn : undefined,
  };
}

/** Relative paths start from the folder above init.d, or from the file's own. */
export function pathIn({ path }: Pick<Service, 'path'>, given: string): string {
  return resolve(homeOf(path), given);
}

/** A key whose value cannot be honoured on this machine. */
export class KeyError extends UserError {
  constructor(
    readonly key: Key,
    message: string,
    /** Of the system call that failed, if one did. */
    readonly code?: string,
  ) {
    super(message);
  }
}

export function asKeyError(key: Key, error: unknown): unknown {
  const isPlaced = error instanceof KeyError || error instanceof FileProblems;
  return error instanceof UserError && !isPlaced ? new KeyError(key, error.message, codeOf(error)) : error;
}

/** Blames a key for whatever fails in `attempt`. */
export function underKey<T>(key: Key, attempt: () => T): T {
  try {
    return attempt();
  } catch (error) {
    throw asKeyError(key, error);
  }
}
