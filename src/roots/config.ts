import { attempt, codeOf, messageOf } from '../model/errors';
import { detectSystemKind } from '../system/container';
import { exists, ifPermitted, listFolder, readBounded } from '../system/files';
import { Leniency } from '../system/leniency';
import { isPassedOver } from './project-trust';
import type { Root } from './root';
import { parseAssignments } from '../formats/assignments';
import { readSandboxVariables } from '../formats/sandbox-values';
import { parseLogSize, quote } from '../formats/scalars';
import { parseBoolean } from '../model/yes-no';
import { MAY_SOURCE } from '../formats/sourced-paths';
import { decodeText } from '../formats/text';

const POSIX_SHELL = /^\s*(\S*\/)?(sh|[bdy]?ash|[lmo]?ksh|busybox)(\s|$)/;
const SWITCHES = [
  'rc_parallel',
  'rc_depend_strict',
  'rc_crashed_start',
  'rc_crashed_stop',
  'rc_logger',
  'rc_verbose',
  'rc_nocolor',
  'rc_autostart_user',
] as const;
const PROFILE = '/etc/profile.env';

/** rc.conf and rc.conf.d, as far as they can be read without a shell. Scripts source the files themselves. */
export class Config {
  /** In the order in which they are loaded. */
  readonly files: string[];
  readonly values = Object.create(null) as Record<string, string | undefined>;
  readonly problems: string[] = [];
  /** The bytes of `files`. */
  readonly contents: Buffer[] = [];
  private detected?: string;

  constructor(
    private readonly root: Root,
    leniency = new Leniency(),
  ) {
    const isThere = (path: string): boolean =>
      leniency.read(
        () => exists(path) && !isPassedOver(root, path),
        () => false,
      );
    this.files = root.configFolders.flatMap((folder) => {
      const list = (): string[] => ifPermitted(`${folder}/rc.conf.d`, listFolder) ?? [];
      const dropIns = leniency.read(list, () => []).filter((name) => name.endsWith('.conf') && !name.startsWith('.'));
      return [`${folder}/rc.conf`, ...dropIns.sort().map((name) => `${folder}/rc.conf.d/${name}`)].filter(isThere);
    });
    for (const file of this.files) {
      try {
        const bytes = readBounded(file);
        this.contents.push(bytes);
        const { values } = parseAssignments(decodeText(bytes), file, this.values);
        Object.assign(this.values, values);
        for (const name of SWITCHES)
          if (values[name] && parseBoolean(values[name]) === undefined)
            this.problems.push(`${file}: ${name}: ${quote(values[name])} is neither yes nor no`);
        readSandboxVariables(values, (variable, why) => this.problems.push(`${file}: ${variable}: ${why}`));
        const { rc_log_size: size } = values;
        if (size)
          attempt(
            () => parseLogSize(size),
            (why) => this.problems.push(`${file}: rc_log_size: ${why}`),
          );
      } catch (error) {
        // Going on without rc_nostop or rc_sys would do harm. A user may look at services without them.
        if ([undefined, 'EACCES'].includes(codeOf(error))) this.problems.push(messageOf(error));
        else {
          leniency.passOver(error);
          this.files = this.files.filter((each) => each !== file);
        }
      }
    }
  }

  get sourcesFiles(): boolean {
    return this.contents.some((bytes) => MAY_SOURCE.test(bytes.toString('latin1')));
  }

  flag(name: (typeof SWITCHES)[number], fallback = false): boolean {
    return parseBoolean(this.values[name] ?? '') ?? fallback;
  }

  /** RC_SYS. An empty rc_sys says that the system is nothing special. */
  get system(): string {
    if (this.root.kind === 'project') return 'PREFIX';
    return this.values.rc_sys?.toUpperCase() ?? (this.detected ??= detectSystemKind());
  }

  get logsAsJson(): boolean {
    return this.values.rc_log_format?.toLowerCase() === 'json';
  }

  get defaultRunlevel(): string {
    return this.values.rc_default_runlevel || 'default';
  }

  /** What hosts scripts. To OpenRC rc_shell is the rescue shell, so one that was written for it may say sulogin. */
  get shell(): string {
    const { rc_shell = '' } = this.values;
    return POSIX_SHELL.test(rc_shell) ? rc_shell : '/bin/sh';
  }

  /** The environment that Gentoo's env-update writes for every service, and then a user's own. */
  get profile(): Record<string, string> {
    const { kind, home, selector } = this.root;
    const paths = { system: [PROFILE], user: [PROFILE, `${home}/profile.env`], project: [] }[kind];
    const values: Record<string, string> = {};
    for (const path of paths.filter((each) => exists(each)))
      Object.assign(values, parseAssignments(decodeText(readBounded(path)), path, { ...selector, ...values }).values);
    return values;
  }
}
