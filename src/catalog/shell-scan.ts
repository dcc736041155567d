/** Learns what scripts declare by sourcing them: a batch to a shell, each script in a subshell (shell/scan.sh). */
import { shellQuote } from '../formats/shell-words';
import type { Config } from '../roots/config';
import { COMMON_VARIABLES, ownSpellings } from '../formats/overrides';
import { ACTIVATION_VARIABLES } from '../model/activation';
import { messageOf } from '../model/errors';
import type { Environment } from '../model/launch';
import { LIMITS } from '../model/limits';
import { splitWords } from '../model/patterns';
import { VERBS, type Declarations, type LoadFailure, type Unread, type Verb } from '../model/service';
import { digest, textOf } from '../system/bytes';
import { every, type Clock } from '../system/clock';
import { Reader, close, makePipe } from '../system/descriptors';
import { HOME } from '../system/home';
import { native } from '../system/native';
import { SIGNAL } from '../system/process-handle';
import { spawnSimple } from '../system/spawn';
import { shellCommand, sourceWord, type Source } from './script-host';

export interface ScanJob {
  name: string;
  path: string;
  sources: Source[];
  /** How long it may take to load. */
  limitMs?: number;
}

export interface ScanResult {
  declared: Declarations;
  variables: Map<string, string>;
  ownStatus: boolean;
  /** It defines a function that a stop would call. */
  ownStop?: boolean;
  /** What the script itself did wrong. */
  problem?: string;
  loadFailure?: LoadFailure;
  /** Set when the next try may well get further. */
  unread?: Unread;
  /** A hash of the errors that it printed, though it loaded to its end. */
  complaint?: string;
}

export interface ScanContext {
  config: Config;
  env: Environment;
  clock: Clock;
  /** Whether the caller has stopped waiting. */
  givesUp?: () => boolean;
}

const SHELLS = 2;
/** Each slow script adds a shell, so that many of them are waited for side by side. */
const MOST_SHELLS = 32;
/** The batch is one argument, and Linux caps that at 128 KiB. */
const BATCH_BYTES = 60_000;
const MOST_OUTPUT_BYTES = 4 * LIMITS.fileBytes;
const RECORD = '\x01';
const WATCH_MS = 50;
const LAST_SIGNAL = 64;

const ifSet = (variable: string): string => ` \${${variable}:+${variable} "$${variable}"}`;

const REPORTED_VARIABLES = [
  'description',
  'name',
  'supervisor',
  'command_progress',
  'pidfile',
  ...ACTIVATION_VARIABLES,
  ...COMMON_VARIABLES,
];

/** What is the same for every script is parsed once a shell. */
const PREAMBLE = `. "$UNITRC_HOME/sh/scan.sh"
_rc_tell() { _rc_record "$@"${REPORTED_VARIABLES.map(ifSet).join('')} complete yes; }
`;

function commandFor({ name, path, sources }: ScanJob, env: Environment): string {
  const words = sources.map((source) => shellQuote(sourceWord(source, env))).join(' ');
  let own = '';
  for (const spell of ownSpellings(name)) for (const verb of VERBS) own += ifSet(spell(verb));
  const identity = `export RC_SVCNAME=${shellQuote(name)} RC_SERVICE=${shellQuote(path)} SVCNAME=${shellQuote(name)}`;
  return `(${identity};set -- ${words};eval "$_rc_load";_rc_declare;_rc_tell${own});_rc_next\n`;
}

const blankResult = (): ScanResult => ({ declared: {}, variables: new Map(), ownStatus: false });

function unreadResult({ path }: ScanJob, cause: string, isSlow?: boolean): ScanResult {
  return { ...blankResult(), unread: { message: `${path}: ${cause}`, isSlow } };
}

/** A shell gives 128 plus the number of the signal. */
function wasKilled(status: number): boolean {
  return status > 128 && status <= 128 + LAST_SIGNAL;
}

/** For a script that was not loaded to its end. It has no `status` when the batch's shell has died. */
function withFailure(job: ScanJob, result: ScanResult, errors: string, status?: number): ScanResult {
  const lastLine = errors
    .trim()
    .split('\n')
    .at(-1)
    ?.replace(/^(\S*sh: (\d+: )?|\s*\* )/, '')
    .slice(0, 300);
  if (status === undefined || wasKilled(status))
    return unreadResult(job, lastLine || 'the shell that read it was killed');
  // Shells differ in the status of a syntax error, but all of them use these words.
  const loadFailure = result.loadFailure ?? (/syntax error/i.test(lastLine ?? '') ? 'syntax' : 'exits');
  const problem = lastLine?.includes(job.path)
    ? lastLine
    : `${job.path}: ${lastLine || 'it exits before it is read to the end'}`;
  // A shell also exits when it cannot fork, or cannot open a file that it sources.
  const mayPass = status !== 0 && loadFailure !== 'syntax';
  return { ...result, problem, loadFailure, unread: mayPass ? { message: problem } : undefined };
}

/** `\0`, a mark, `key=value`, `\0`; whatever lies between records is the shell's error output. */
function parseResult(job: ScanJob, output: string): ScanResult {
  const result = blankResult();
  let errors = '';
  let complete = false;
  let status: number | undefined;
  for (const part of output.split('\0')) {
    if (!part.startsWith(RECORD)) {
      errors += part;
      continue;
    }
    const equals = part.indexOf('=');
    const [key, value] = [part.slice(1, equals), part.slice(equals + 1)];
    if (VERBS.includes(key as Verb) || key === 'needIfPresent')
      result.declared[key as Verb] = [...(result.declared[key as Verb] ?? []), ...splitWords(value)];
    else if (key === 'own_status') result.ownStatus = true;
    else if (key === 'own_stop') result.ownStop = true;
    else if (key === 'cannot_load') result.loadFailure = 'reported';
    else if (key === 'complete') complete = true;
    else if (key === 'exit_status') status = Number(value);
    else result.variables.set(key, value);
  }
  if (!complete) return withFailure(job, result, errors, status);
  if (errors !== '') result.complaint = digest([Buffer.from(errors)]);
  return result;
}

/** Scans the jobs in one shell, until they are done or one of them is given up or kills it. */
async function scanBatch(
  context: ScanContext,
  jobs: ScanJob[],
  program: string,
  env: Environment,
): Promise<ScanResult[]> {
  const [readingEnd, writingEnd] = makePipe();
  const results: ScanResult[] = [];
  const END = `\0${RECORD}end\0`;
  let pending = Buffer.alloc(0);
  let quietMs = 0;
  let pid = 0;
  const abandon = (result: ScanResult): void => {
    results.push(result);
    reader.close();
    native.signalPid(-pid, SIGNAL.KILL);
  };
  const reader = new Reader(
    readingEnd,
    (bytes) => {
      pending = Buffer.concat([pending, bytes]);
      for (const job of jobs.slice(results.length)) {
        const end = pending.indexOf(END);
        if (end < 0) break;
        quietMs = 0;
        results.push(parseResult(job, textOf(pending.subarray(0, end))));
        pending = pending.subarray(end + END.length);
      }
      const job = jobs[results.length];
      if (!job || pending.length <= MOST_OUTPUT_BYTES) return;
      const problem = `${job.path}: it prints more than the limit of ${MOST_OUTPUT_BYTES / 1024} KiB as it is read`;
      abandon({ ...blankResult(), problem });
    },
    undefined,
    { later: true },
  );
  // Counted in ticks, so that a script does not time out because the machine was suspended or busy.
  const stopWatching = every(context.clock, WATCH_MS, () => {
    // Read now and then, since waking for each record would cost as much as making it.
    reader.drain();
    const job = jobs[results.length];
    if (!job || !reader.isOpen) return;
    const { limitMs = LIMITS.dependMs } = job;
    quietMs += WATCH_MS;
    if (context.givesUp?.()) abandon(unreadResult(job, 'reading its dependencies was interrupted'));
    else if (quietMs > limitMs)
      abandon(unreadResult(job, `reading its dependencies timed out after ${limitMs / 1000} s`, true));
  });
  try {
    const shell = spawnSimple({
      ...shellCommand(context.config, '-c', PREAMBLE + program),
      env,
      // Empty, so that `after *` reaches us as a pattern and the cached answer holds when services come and go.
      directory: `${HOME}/empty`,
      channels: { 0: { kind: 'null' }, 1: { kind: 'null' }, 2: { kind: 'descriptor', fd: writingEnd } },
      newSession: true,
      diesWithParent: true,
    });
    pid = shell.pid;
    await shell.exited();
    reader.drain();
    const culprit = reader.isOpen && jobs[results.length];
    if (culprit) results.push(parseResult(culprit, textOf(pending.subarray(0, LIMITS.logLineBytes))));
    return results;
  } finally {
    stopWatching();
    reader.close();
    close(writingEnd);
  }
}

export async function scanWithShell(context: ScanContext, jobs: ScanJob[]): Promise<Map<ScanJob, ScanResult>> {
  const results = new Map<ScanJob, ScanResult>();
  const queue = jobs.toReversed();
  const shells: Promise<void>[] = [];
  let share = Math.ceil(jobs.length / SHELLS);
  const work = async (): Promise<void> => {
    while (queue.length > 0) {
      const env: Environment = { ...context.env, UNITRC_SCANNING: '1' };
      const batch: ScanJob[] = [];
      let program = '';
      for (let bytes = 0; bytes < BATCH_BYTES && batch.length < share && queue.length > 0;) {
        const job = queue.pop() as ScanJob;
        batch.push(job);
        const command = commandFor(job, env);
        program += command;
        bytes += job.sources.reduce((sum, { text = '' }) => sum + text.length, Buffer.byteLength(command));
      }
      const done = await scanBatch(context, batch, program, env).catch((error: unknown) =>
        batch.map((job) => unreadResult(job, messageOf(error))),
      );
      done.forEach((result, index) => results.set(batch[index] as ScanJob, result));
      queue.push(...batch.slice(done.length).reverse());
      if (!done.at(-1)?.unread?.isSlow || shells.length === MOST_SHELLS) continue;
      share = Math.ceil(queue.length / 2);
      shells.push(work());
    }
  };
  while (shells.length < SHELLS) shells.push(work());
  // The list grows meanwhile.
  for (const shell of shells) await shell;
  return results;
}
