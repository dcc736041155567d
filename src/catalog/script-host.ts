/** What a shell needs in order to host a script: its environment, and the files to source. */
import type { Config } from '../roots/config';
import { decodeText, needsDecoding } from '../formats/text';
import type { Environment, Launch } from '../model/launch';
import { isPattern, patternMatcher, splitWords } from '../model/patterns';
import { OPENRC_VERSION } from '../model/version';
import { readBounded } from '../system/files';
import { BIN_FOLDER, HOME, LIBEXEC, NODE_HINT } from '../system/home';
import type { Root } from '../roots/root';

/** This release's helpers, and in a system installation what else is in /lib/rc/bin. */
export const HELPER_FOLDERS = LIBEXEC === HOME ? [BIN_FOLDER] : [BIN_FOLDER, `${LIBEXEC}/bin`];
export const SYSTEM_PATH = '/bin:/sbin:/usr/bin:/usr/sbin:/usr/local/bin:/usr/local/sbin';

const ALWAYS_ALLOWED = [
  'TERM',
  'LANG',
  'LC_MESSAGES',
  'NO_COLOR',
  'IN_BACKGROUND',
  'IN_HOTPLUG',
  'EINFO_VERBOSE',
  'EINFO_COLOR',
  'EERROR_QUIET',
  'UNITRC_SSD_DIALECT',
];
const ALLOWED_FOR_A_USER = /^(HOME|USER|LOGNAME|SHELL|XDG_\w+|DBUS_SESSION_BUS_ADDRESS)$/;

/** Our own variables pass only by their names: a pattern would let a caller's script steer the service's. */
const NOT_BY_PATTERN = /^(RC_|SVCNAME$|EINFO_|netns$|vrf$|rc_sandbox)/;

/** What rc_env_allow lets through from the caller. It holds names and patterns. The library adds those of its `env`. */
export function allowedByConfig(config: Config, caller: Environment): Environment {
  const allowed = [config.values.rc_env_allow, process.env.UNITRC_ENV_ALLOW].flatMap((names) => splitWords(names));
  if (allowed.length === 0) return {};
  const patterns = allowed.filter(isPattern).map(patternMatcher);
  const passes = (name: string): boolean =>
    allowed.includes(name) || (!NOT_BY_PATTERN.test(name) && patterns.some((matches) => matches(name)));
  return Object.fromEntries(Object.entries(caller).filter(([name]) => passes(name)));
}

/** The part of a script's environment that is the same for every service. */
export function sharedEnvironment(root: Root, config: Config, caller: Environment): Environment {
  const { PATH: profilePath, ...profile } = config.profile;
  const env = { ...profile, ...allowedByConfig(config, caller) };
  const isSystem = root.kind === 'system';
  for (const [name, value] of Object.entries(caller))
    if (ALWAYS_ALLOWED.includes(name) || (!isSystem && ALLOWED_FOR_A_USER.test(name))) env[name] = value;
  // A developer's tools are wherever their own PATH says.
  const ownPath = env.PATH ?? (isSystem ? undefined : caller.PATH);
  const folders = [
    ...HELPER_FOLDERS,
    ...(ownPath?.split(':') ?? []),
    ...SYSTEM_PATH.split(':'),
    ...(profilePath?.split(':') ?? []),
  ];
  if (config.flag('rc_verbose')) env.EINFO_VERBOSE = 'YES';
  if (config.flag('rc_nocolor')) env.EINFO_COLOR = 'NO';
  if (config.system) env.RC_SYS = config.system;
  if (root.kind === 'project') env.RC_PREFIX = root.home;
  return Object.assign(env, root.selector, {
    PATH: [...new Set(folders)].filter((folder) => folder.startsWith('/')).join(':'),
    RC_LIBEXECDIR: LIBEXEC,
    // The runtime loads its own files from here, so that an upgrade cannot change them under it.
    UNITRC_HOME: HOME,
    ...NODE_HINT,
    RC_SVCDIR: root.run,
    RC_TMPDIR: `${root.run}/tmp`,
    RC_CACHEDIR: root.cache,
    RC_BOOTLEVEL: 'boot',
    RC_DEFAULTLEVEL: config.defaultRunlevel,
    RC_UNAME: 'Linux',
    RC_VERSION: OPENRC_VERSION,
  });
}

/** Code that could behave differently in a subshell: `$$`, `$0` and their like, or sourcing another file. */
const COULD_TELL_A_SUBSHELL = /\$\{?(\$|0|PPID|BASH)|SECONDS|(^|[\s;&|({`'\x22])(\.|source|sourcex)[ \t]/;

/**
 * Code whose subshell may outlive the action: `&`, bash's `>(...)` and `coproc`, and `eval`, which could hide one. Under
 * a pooled shell that subshell would not show whose it is.
 */
const MAY_LEAVE_A_SUBSHELL = /(?<![&<>|])&(?!&)|[<>]\(|\b(coproc|eval)\b/;

/** A file for a shell to load. If a shell would misread its encoding, it is passed decoded, as `text`. */
export interface Source {
  path: string;
  text?: string;
  mayFork?: boolean;
  /** The file as it is, in Latin-1. Unset when it needs decoding. */
  code?: string;
  /** Remembers `isStaticShell`, since all scripts share rc.conf. */
  isStatic?: boolean;
}

export function sourceOf(path: string, bytes = readBounded(path)): Source {
  if (needsDecoding(bytes)) return { path, text: decodeText(bytes) };
  const code = bytes.toString('latin1');
  const commands = code.replace(/^[ \t]*#.*/gm, '');
  return { path, code, mayFork: !COULD_TELL_A_SUBSHELL.test(commands) && !MAY_LEAVE_A_SUBSHELL.test(commands) };
}

/** The word that tells the shell runtime to load a source. Text goes in `env`, which other users cannot read. */
export function sourceWord({ path, text }: Source, env: Environment): string {
  if (text === undefined) return path;
  const variable = `UNITRC_TEXT_${Object.keys(env).length}`;
  env[variable] = text;
  return `${variable}:${path}`;
}

/** rc_shell may hold arguments, as in `/bin/busybox ash`. */
export function shellCommand(config: Config, ...shellArguments: string[]): Pick<Launch, 'program' | 'argv'> {
  const words = splitWords(config.shell);
  return { program: words[0] ?? '/bin/sh', argv: [...words, ...shellArguments] };
}
