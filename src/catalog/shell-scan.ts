/** Learns what scripts declare by sourcing them: a batch to a shell, each script in a subshell (shell/scan.sh). */
import type { Config } from '../formats/config';
import { COMMON_VARIABLES, ownSpellings } from '../formats/overrides';
import { ACTIVATION_VARIABLES } from '../model/activation';
import { messageOf } from '../model/errors';
import type { Environment } from '../model/launch';
import { LIMITS } from '../model/limits';
import { splitWords } from '../model/patterns';
import { VERBS, type Declarations, type LoadFailure, type Verb } from '../model/service';
import { textOf } from '../system/bytes';
import { every, type Clock } from '../system/clock';
import { Reader, close, makePipe } from '../system/descriptors';
import { HOME } from '../system/home';
import { native } from '../system/native';
import { SIGNAL } from '../system/process-handle';
import { spawnSimple } from '../system/spawn';
import { shellCommand, shellQuote, sourceWord, type Source } from './script-host';

export interface ScanJob {
  name: string;
  path: string;
  sources: Source[];
}

export interface ScanResult {
  declared: Declarations;
  variables: Map<string, string>;
  ownStatus: boolean;
  /** It defines a function that a stop would call. */
  ownStop?: boolean;
  problem?: string;
  loadFailure?: LoadFailure;
}

export interface ScanContext {
  config: Config;
  env: Environment;
  clock: Clock;
}

const SHELLS = 2;
/** The batch is one argument, and Linux caps that at 128 KiB. */
const BATCH_BYTES = 60_000;
const MOST_OUTPUT_BYTES = 4 * LIMITS.fileBytes;
const RECORD = '\x01';
const WATCH_MS = 50;

const ifSet = (variable: string): string => ` \${${variable}:+${variable} "$${variable}"}`;

const REPORTED_VARIABLES = [
  'description',
  'name',
  'supervisor',
  'retry',
  'stopsig',
  'command_progress',
  'stopgroup',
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

/** `\0`, a mark, `key=value`, `\0`; whatever lies between records is the shell's error output. */
function parseResult(job: ScanJob, output: string): ScanResult {
  const result: ScanResult = { declared: {}, variables: new Map(), ownStatus: false };
  let errors = '';
  let complete = false;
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
    else result.variables.set(key, value);
  }
  if (!complete) {
    const lastLine = errors
      .trim()
      .split('\n')
      .at(-1)
      ?.replace(/^(\S*sh: (\d+: )?|\s*\* )/, '')
      .slice(0, 300);
    // Shells differ in the status of a syntax error, but all of them use these words.
    result.loadFailure ??= /syntax error/i.test(lastLine ?? '') ? 'syntax' : 'exits';
    result.problem = lastLine?.includes(job.path)
      ? lastLine
      : `${job.path}: ${lastLine || 'it exits before it is read to the end'}`;
  }
  return result;
}

/** Scans the jobs in one shell, until they are done or one of them hangs or kills it. */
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
  let hung = false;
  let pid = 0;
  const abandon = (): void => {
    hung = true;
    reader.close();
    native.signalPid(-pid, SIGNAL.KILL);
  };
  const reader = new Reader(
    readingEnd,
    (bytes) => {
      pending = Buffer.concat([pending, bytes]);
      for (let end, job; (job = jobs[results.length]) && (end = pending.indexOf(END)) >= 0; quietMs = 0) {
        results.push(parseResult(job, textOf(pending.subarray(0, end))));
        pending = pending.subarray(end + END.length);
      }
      if (pending.length > MOST_OUTPUT_BYTES) abandon();
    },
    undefined,
    { later: true },
  );
  // Counted in ticks, so that a script does not time out because the machine was suspended or busy.
  const stopWatching = every(context.clock, WATCH_MS, () => {
    // Read now and then, since waking for each record would cost as much as making it.
    reader.drain();
    if ((quietMs += WATCH_MS) > LIMITS.dependMs) abandon();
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
  } finally {
    stopWatching();
    reader.close();
    close(writingEnd);
  }
  const culprit = jobs[results.length];
  if (!culprit) return results;
  const last = parseResult(culprit, textOf(pending.subarray(0, LIMITS.logLineBytes)));
  if (hung)
    Object.assign(last, {
      loadFailure: 'hangs',
      problem: `${culprit.path}: reading its dependencies timed out after ${LIMITS.dependMs / 1000} s`,
    });
  return [...results, last];
}

export async function scanWithShell(context: ScanContext, jobs: ScanJob[]): Promise<Map<ScanJob, ScanResult>> {
  const results = new Map<ScanJob, ScanResult>();
  const queue = jobs.toReversed();
  const share = Math.ceil(jobs.length / SHELLS);
  const work = async (): Promise<void> => {
    while (queue.length > 0) {
      const env: Environment = { ...context.env, UNITRC_SCANNING: '1' };
      const batch: ScanJob[] = [];
      let program = '';
      for (let job, bytes = 0; bytes < BATCH_BYTES && batch.length < share && (job = queue.pop()); batch.push(job)) {
        const command = commandFor(job, env);
        program += command;
        bytes += job.sources.reduce((sum, { text = '' }) => sum + text.length, Buffer.byteLength(command));
      }
      const done = await scanBatch(context, batch, program, env).catch((error: unknown) =>
        batch.map(({ path }): ScanResult => ({
          declared: {},
          variables: new Map(),
          ownStatus: false,
          problem: `${path}: ${messageOf(error)}`,
        })),
      );
      done.forEach((result, index) => results.set(batch[index] as ScanJob, result));
      queue.push(...batch.slice(done.length).reverse());
    }
  };
  await Promise.all(Array.from({ length: SHELLS }, work));
  return results;
}
