/** The shell code that loads the login profiles ahead of a script, and then puts the service's own settings back. */
import { SYSTEM_PATH } from '../../catalog/script-host';
import type { Launch, LimitName } from '../../model/launch';
import { SHELL_VARIABLE } from '../../store/records/exports';
import type { UnitContext } from './context';
import { usualPath } from './environment';

type Settings = Pick<Launch, 'env' | 'limits' | 'chroot'>;

/** The options of `ulimit`, in dash, bash and busybox. */
const ULIMIT_OPTIONS: Record<LimitName, string> = {
  as: 'v',
  core: 'c',
  cpu: 't',
  data: 'd',
  fsize: 'f',
  locks: 'wx',
  memlock: 'l',
  msgqueue: 'q',
  nice: 'e',
  nofile: 'n',
  nproc: 'pu',
  rss: 'm',
  rtprio: 'r',
  rttime: 'R',
  sigpending: 'i',
  stack: 's',
};

/** A shell begins with a space, a tab and a newline in IFS. */
const NEWLINE = '${IFS#??}';

/** A profile that ends the shell must not pass for a script that has run. So its `exec` exits, past a trap that stays. */
const GUARD = [
  `trap 'echo "$0: /etc/profile or $HOME/.profile ended the shell before the script could run" >&2; exit 1' EXIT`,
  'unitrc_exec() { [ $# = 0 ] || { ("exec" "$@"); exit; }; }',
  'unitrc_trap() { :; }',
  'unitrc_loaded() { :; }',
  'alias exec=unitrc_exec trap=unitrc_trap unitrc_loaded=fi',
];
/**
 * After `set -n` a shell runs nothing more, not even a trap, and exits 0. It does go on parsing, so the line after the
 * profiles is a syntax error unless a command has removed its alias.
 */
const STILL_RUNS = { before: 'unalias unitrc_loaded 2>&- || :', line: 'unitrc_loaded # a profile has run set -n' };
/** The functions that the profile defines keep the aliases' words, which from here on do what they stand for. */
const END_OF_GUARD = [
  'unalias exec trap 2>&- || :',
  'trap - EXIT',
  'unitrc_exec() { "exec" "$@"; }',
  'unitrc_trap() { "trap" "$@"; }',
];

/** A hard limit that was lowered cannot be raised again, so the profile is kept from those that the service sets. */
function limitGuard({ unit, service }: UnitContext, { limits = [] }: Settings): string[] {
  const options = (service.settings.rc_ulimit ? limits : unit.limits).map(({ name }) => ULIMIT_OPTIONS[name]).join('');
  if (options === '') return [];
  return [
    `ulimit() { case " $*" in *" -"[${options}]*" "* | *" -"[HS]*[${options}]*" "*) ;; *) command ulimit "$@" ;; esac; }`,
  ];
}

/** All its variables but a PATH that it did not choose, which is the profile's to change. */
function ownNames({ unit, workspace }: UnitContext, { env }: Settings, fromFiles: string[]): string[] {
  const declared = [...Object.keys({ ...unit.env, ...unit.envDefaults }), ...fromFiles];
  const hasOwnPath = declared.includes('PATH') || env.PATH !== usualPath(workspace);
  return Object.keys(env).filter((name) => SHELL_VARIABLE.test(name) && (name !== 'PATH' || hasOwnPath));
}

/** It has no line break, so that the script's lines keep their numbers. */
export function profileLoader(context: UnitContext, settings: Settings, fromFiles: string[]): string {
  const { env, chroot } = settings;
  const { umask, isUmaskGiven } = context.unit;
  const names = ownNames(context, settings, fromFiles);
  const hasCallersPath = !names.includes('PATH') && env.PATH !== SYSTEM_PATH;
  const saved = [...new Set([...names, 'PATH', 'PWD'])];
  // A shell that a profile executes in spite of the guard reads this input. A chroot may have no place for it.
  const input = chroot ? '<&-' : `<<END'"${NEWLINE}exit 1${NEWLINE}"'END`;
  const load = '[ ! -r /etc/profile ] || . /etc/profile; [ ! -r "$HOME/.profile" ] || . "$HOME/.profile"';
  return [
    saved.map((name) => `unitrc_own_${name}=\${${name}-}`).join(' '),
    ...GUARD,
    ...limitGuard(context, settings),
    `eval '{ ${load}; ${STILL_RUNS.before}; } ${input}'"${NEWLINE}"'${STILL_RUNS.line}'`,
    ...END_OF_GUARD,
    'unset -f ulimit unitrc_loaded',
    '[ "$PWD" = "$unitrc_own_PWD" ] || cd "$unitrc_own_PWD" || exit',
    ...(isUmaskGiven ? [`umask 0${umask.toString(8)}`] : []),
    ...(hasCallersPath ? ['PATH=$unitrc_own_PATH:$PATH'] : []),
    // A profile may make a variable read-only, which matters only where the value differs.
    ...names.map(
      (name) =>
        `[ "\${${name}-x$unitrc_own_${name}}" = "$unitrc_own_${name}" ] || export ${name}="$unitrc_own_${name}"`,
    ),
    `unset ${saved.map((name) => `unitrc_own_${name}`).join(' ')}; `,
  ].join('; ');
}
