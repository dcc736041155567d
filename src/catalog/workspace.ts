import { includedRunlevels } from '../deptree/runlevel-change';
import { Config } from '../roots/config';
import type { Environment } from '../model/launch';
import type { PlannerInput } from '../model/plan';
import type { State } from '../model/state';
import { BUILD } from '../model/version';
import { systemClock, type Clock } from '../system/clock';
import { callersEnvironment } from '../system/environment';
import { stampOf } from '../system/files';
import { Leniency } from '../system/leniency';
import type { Root } from '../roots/root';
import { insservStamp } from './facilities';
import { Runlevels } from './runlevels';
import { ServiceFiles } from './service-files';
import { sourcedFiles } from './sourced-files';

/** A root's configuration as one command sees it. Making one opens no store and changes nothing. */
export class Workspace {
  readonly files: ServiceFiles;
  readonly runlevels: Runlevels;
  readonly leniency = new Leniency();
  /** Nobody gave this command. Its environment is that of an earlier one, which may have been for another service. */
  isUnattended = false;
  /** The one-shot that `unitrc run` runs. The caller's variables are for that run alone, and are not kept. */
  runOnce?: string;
  /** The variables of each entry that this command has stopped because its `copies` has changed, by the entry's name. */
  readonly replacedVariables = new Map<string, Environment>();
  private loadedConfig?: Config;
  private loadedCaller?: Environment;

  constructor(
    readonly root: Root,
    readonly clock: Clock = systemClock,
  ) {
    this.files = new ServiceFiles(root);
    const declaring = (): string | undefined => this.files.project && this.config.defaultRunlevel;
    this.runlevels = new Runlevels(root, this.files, this.leniency, declaring);
  }

  get config(): Config {
    this.loadedConfig ??= new Config(this.root, this.leniency);
    return this.loadedConfig;
  }

  get caller(): Environment {
    this.loadedCaller ??= callersEnvironment();
    return this.loadedCaller;
  }

  /** Changes with anything that affects how every script is read. RC_SYS is left out: an ordinary user cannot always detect it. */
  get deptreeKey(): string {
    const { files, contents } = this.config;
    const prefix = this.root.kind === 'project' ? this.root.home : undefined;
    const sourced = sourcedFiles({ name: '', path: '' }, contents, () => ({
      RC_PREFIX: prefix,
      ...this.root.selector,
    }));
    return [BUILD, ...[...files, ...sourced.map(({ path }) => path)].map(stampOf), insservStamp(this.root)].join(' ');
  }

  /** Mistakes in the configuration that no service reports. */
  get problems(): string[] {
    const { project } = this.files;
    return [...this.config.problems, ...(project?.list().length === 0 ? project.problems() : [])];
  }

  /** Services start side by side. That is the default only with a project file. */
  get isParallel(): boolean {
    return this.config.flag('rc_parallel', this.files.project !== undefined);
  }

  /** A machine is in sysinit until it has entered a runlevel; a project or a user's session has no such stage. */
  runlevelOr(entered: string | undefined): string {
    return entered ?? (this.root.kind === 'system' ? 'sysinit' : this.config.defaultRunlevel);
  }

  /** What is meant to be up in a runlevel. */
  enabledIn(runlevel: string, hotplugged: string[]): Set<string> {
    const levels = [...includedRunlevels(runlevel), runlevel];
    const keepsHotplugged = runlevel !== 'shutdown' && runlevel !== 'single';
    return new Set([
      ...levels.flatMap((level) => this.runlevels.membersOf(level)),
      ...(keepsHotplugged ? hotplugged : []),
    ]);
  }

  plannerInput(enabled: Set<string>, stateOf: (service: string) => State): PlannerInput {
    return {
      stateOf,
      isEnabled: (service) => enabled.has(service),
      strict: this.config.flag('rc_depend_strict', true),
    };
  }
}
