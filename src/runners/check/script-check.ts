/** Finds what would fail the start of an openrc-run or LSB script on this machine, without calling its start. */
import { dirname } from 'node:path';
import { readContext } from '../../catalog/catalog';
import { sourceOf } from '../../catalog/script-host';
import { ORDINARY_NAME } from '../../catalog/script-launch';
import { scanWithShell, type ScanJob, type ScanResult } from '../../catalog/shell-scan';
import { contentsOf, sourcedFiles } from '../../catalog/sourced-files';
import type { Workspace } from '../../catalog/workspace';
import { parseCapabilities, parseSecureBits } from '../../formats/capabilities';
import { parseDuration, parseInteger, parseOctal, parseSignal } from '../../formats/scalars';
import { isYes } from '../../model/yes-no';
import { parseShellFile, type ShellFile } from '../../formats/shell-file';
import { decodeText } from '../../formats/text';
import { UserError, codeOf, missingFile } from '../../model/errors';
import { splitWords } from '../../model/patterns';
import type { Service } from '../../model/service';
import { parseNotify } from '../../process/notify';
import { openrcSchedule } from '../../process/stop-definition';
import { exists, isDirectory } from '../../system/files';
import { SIGNAL } from '../../system/process-handle';
import { parseOwner, requireGid, requireUser } from '../../system/users';
import { Inconclusive, requireInterpreterOf, syntaxErrorIn, type Obstacle } from './probing';
import { interpreterOf, locateProgram } from '../unit/launch';

const DURATIONS = ['delay', 'delay_step', 'delay_cap', 'period'].map((name) => `respawn_${name}`);

/** The variables of the default start and stop that have a syntax of their own. */
export const VALUE_PARSERS: Record<string, (text: string) => unknown> = {
  retry: (text) => openrcSchedule(text, SIGNAL.TERM),
  stopsig: parseSignal,
  notify: parseNotify,
  umask: parseOctal,
  capabilities: parseCapabilities,
  secbits: parseSecureBits,
  respawn_max: (text) => parseInteger(text, 0, Number.MAX_SAFE_INTEGER),
  ...Object.fromEntries(
    [...DURATIONS, 'healthcheck_timer', 'healthcheck_delay'].map((name) => [name, (text) => parseDuration(text)]),
  ),
};

/** The default start passes these through eval. */
const SHELL_TEXTS = [
  'command_args',
  'command_args_background',
  'command_args_foreground',
  'start_stop_daemon_args',
  'supervise_daemon_args',
];
const PATHS = ['command', 'chroot', 'directory', 'pidfile', 'input_file', 'output_log', 'error_log'];
const ASKED = [
  ...PATHS,
  'PATH',
  'command_user',
  'command_background',
  'required_dirs',
  'required_files',
  ...Object.keys(VALUE_PARSERS),
];

/** Loaded after the script, in the shell that scans it. */
const REPORT = `set +eu
${ASKED.map((name) => `_rc_record ${name} "\${${name}-}"`).join('\n')}
[ -n "\${command_user-unset}" ] || _rc_record empty_user yes
for _rc_word in start start_pre; do
	[ "$(command -v $_rc_word)" != $_rc_word ] || _rc_record "has_$_rc_word" yes
done
`;

/** Each is parsed as the body of a function that is never called. */
const PARSE_TEXTS = SHELL_TEXTS.map(
  (name) =>
    `[ -z "\${${name}-}" ] || (set -f; eval "_rc_unused() { : $(printf '%s ' $${name})\n}") 2>/dev/null || _rc_record unparsable ${name}`,
).join('\n');

/** Only a shell could say what such a value comes to. */
const NEEDS_EVAL = /["'\\$`~*?[]/;

function shellFileAt(path: string): ShellFile {
  return parseShellFile(path, decodeText(contentsOf(path) ?? Buffer.alloc(0)));
}

class ScriptCheck {
  readonly problems: Obstacle[] = [];
  private parsed?: ShellFile[];

  constructor(
    private readonly job: ScanJob,
    private readonly variables: Map<string, string>,
  ) {}

  run(): void {
    for (const [variable, quality, holds] of [
      ['required_dirs', 'a directory', isDirectory],
      ['required_files', 'readable', exists],
    ] as const) {
      this.check(variable, (list) => {
        const lacking = splitWords(list).find((path) => path.startsWith('/') && !holds(path));
        if (lacking !== undefined) throw missingFile(`${lacking} is not ${quality}`);
      });
    }
    const supervisor = this.variables.get('supervisor') ?? '';
    if (supervisor === 's6' || supervisor === 'runit') return;
    const hasOwnStart = this.variables.has('has_start');
    const usesCommand = () =>
      this.files.some(({ code }) => /\b(default|ssd|supervise)_start\b|--exec "?\$\{?command\b/.test(code));
    if (!this.variables.get('command') || (hasOwnStart && !usesCommand())) return;
    this.checkCommand();
    if (hasOwnStart) return;
    this.checkOptions(supervisor === 'supervise-daemon');
    // A start_pre may make the missing folders.
    if (!this.variables.has('has_start_pre')) this.checkFolders(supervisor === 'supervise-daemon');
  }

  private get files(): ShellFile[] {
    return (this.parsed ??= this.job.sources.slice(0, -1).map(({ path }) => shellFileAt(path)));
  }

  private report(variable: string, message: string, isMissing = false): void {
    const assignments = this.files.flatMap((file) => file.assignments.filter(({ name }) => name === variable));
    // A hook may set it anew before it is used.
    if (assignments.some(({ within }) => within !== undefined)) return;
    const { file = this.job.path, line } =
      assignments.findLast(({ value }) => value !== undefined) ?? assignments.at(-1) ?? {};
    this.problems.push({ file, line, isMissing, message: `${variable}: ${message.replace(`${variable}: `, '')}` });
  }

  private check(variable: string, test: (value: string) => unknown): void {
    const value = this.variables.get(variable);
    try {
      if (value && !NEEDS_EVAL.test(value)) test(value);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.report(variable, error.message, codeOf(error) === 'ENOENT');
    }
  }

  private checkCommand(): void {
    if (this.variables.get('chroot')) return;
    this.check('command', (command) => {
      const name = exists(command) ? command : (splitWords(command)[0] ?? '');
      const isRelative = name.includes('/') && !name.startsWith('/');
      if (!isRelative) requireInterpreterOf(locateProgram(name, { env: { PATH: this.variables.get('PATH') ?? '' } }));
    });
  }

  private checkOptions(isSupervised: boolean): void {
    const { variables } = this;
    const unparsable = variables.get('unparsable');
    if (unparsable) this.report(unparsable, 'the shell cannot parse it: check its quotes');
    if (variables.has('empty_user')) this.report('command_user', 'it is empty: name a user, or unset it');
    this.check('command_user', (owner) => {
      const { user, group } = parseOwner(owner);
      if (/\s/.test(owner) || this.files.some(({ code }) => /\b(useradd|adduser|groupadd|addgroup)\b/.test(code)))
        return;
      if (!/^\d+$/.test(user)) requireUser(user);
      if (group !== undefined) requireGid(group);
    });
    const always = ['notify', 'umask', 'capabilities', 'secbits'];
    for (const [variable, parse] of Object.entries(VALUE_PARSERS))
      if (isSupervised || always.includes(variable)) this.check(variable, parse);
  }

  private checkFolders(isSupervised: boolean): void {
    const { variables } = this;
    const requireFolder = (path: string): void => {
      if (path.startsWith('/') && !/\s/.test(path) && !isDirectory(path)) throw missingFile(`no such folder: ${path}`);
    };
    this.check('chroot', requireFolder);
    if (variables.get('chroot')) return;
    this.check('directory', requireFolder);
    const inBackground = isYes(variables.get('command_background'));
    if (inBackground && !isSupervised) {
      if (!variables.get('pidfile')) this.report('command_background', 'it needs a pidfile');
      this.check('pidfile', (path) => requireFolder(dirname(path)));
    }
    if (inBackground || isSupervised)
      for (const log of ['output_log', 'error_log']) this.check(log, (path) => requireFolder(dirname(path)));
  }
}

function problemsOf(job: ScanJob, { variables, problem, loadFailure, unread }: ScanResult): Obstacle[] {
  // A slow or killed read shows nothing against the script.
  if (unread && !problem) return [];
  // The script has loaded if it got as far as our report: only its depend() failed.
  if (problem && !variables.has('PATH')) {
    // One that looks at RC_CMD may exit only when it is asked for its dependencies.
    const mayLoadForAStart = loadFailure === 'exits' && job.sources.some(({ code }) => code?.includes('RC_CMD'));
    return mayLoadForAStart ? [] : [{ file: job.path, message: problem.replace(`${job.path}: `, '') }];
  }
  const check = new ScriptCheck(job, variables);
  check.run();
  return check.problems;
}

/** By name. Each script is loaded once, with the runlevel's own settings. */
export async function openrcObstacles(workspace: Workspace, runlevel: string, services: Service[]) {
  const { config, files } = workspace;
  const jobs = services.map((service): ScanJob => {
    const paths = [...config.files, ...files.confFiles(service, runlevel), service.path];
    const sources = paths.map((path) => sourceOf(path, contentsOf(path) ?? Buffer.alloc(0)));
    // If the name has shell syntax in it, the start does not eval those texts, so they are not parsed here either.
    const text = ORDINARY_NAME.test(service.name) ? REPORT + PARSE_TEXTS : REPORT;
    return { name: service.name, path: service.path, sources: [...sources, { path: service.path, text }] };
  });
  const results = jobs.length > 0 ? await scanWithShell(readContext(workspace, runlevel), jobs) : [];
  return new Map([...results].map(([job, result]) => [job.name, problemsOf(job, result)]));
}

/** An LSB script can only be read, with the settings that it sources from /etc/default. */
export async function lsbObstacles({ clock }: Workspace, service: Service): Promise<Obstacle[]> {
  const bytes = contentsOf(service.path) ?? Buffer.alloc(0);
  const interpreter = interpreterOf(decodeText(bytes));
  if (!interpreter?.isShell || service.needsDecoding) return [];
  const sourced = sourcedFiles(service, [bytes], () => ({})).flatMap(({ path, bytes: found }) => (found ? [path] : []));
  try {
    for (const file of [service.path, ...sourced.filter((path) => path.startsWith('/etc/default/'))]) {
      const mistake = await syntaxErrorIn(clock, interpreter.words, [file]);
      // Bash parses such patterns only once the script has turned them on.
      if (mistake && !bytes.includes('extglob')) return [{ file, ...mistake }];
    }
  } catch (error) {
    if (error instanceof UserError) return [{ file: service.path, line: 1, message: error.message }];
    if (!(error instanceof Inconclusive)) throw error;
  }
  const [daemon, ...others] = [service.path, ...sourced].flatMap((path) =>
    shellFileAt(path).assignments.filter(({ name }) => name === 'DAEMON'),
  );
  const path = others.length === 0 && !daemon?.isConditional ? /^\/\S+$/.exec(daemon?.value ?? '')?.[0] : undefined;
  return daemon && path && !exists(path)
    ? [{ file: daemon.file, line: daemon.line, isMissing: true, message: `DAEMON: no such file: ${path}` }]
    : [];
}
