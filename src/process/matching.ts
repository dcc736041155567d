/** Finds processes by what they look like. */
import { basename } from 'node:path';
import { exists, ifPermitted, readOptional, realPathOf } from '../system/files';
import { isInOurNamespace } from '../system/marks';
import {
  commandLineOf,
  scriptWordsOf,
  executableOf,
  searchProcesses,
  uidsOf,
  type ProcessStatus,
} from '../system/processes';

export const LONGEST_PROCESS_NAME = 15;

interface Likeness {
  exec?: string;
  /** The command line must begin with these; the first may differ from `exec`. */
  argv?: string[];
  /** Matched instead of `exec`. */
  name?: string;
  uid?: number;
  /** `exec` is a script, which the command line shows after its interpreter. */
  interpreted?: boolean;
}

/**
 * Our own Node processes, of any installation: a command or the supervisor must never be taken for a service that runs
 * Node. Other programs have a js/main.js too, but no shell runtime beside it.
 */
export function isOneOfOurs(pid: number, commandLine = commandLineOf(pid)): boolean {
  if (pid === process.pid) return true;
  const [script = ''] = scriptWordsOf(commandLine);
  const home = /^(.*)\/js\/(main|bin\/[\w-]+)\.js$/.exec(script)?.[1];
  return home !== undefined && exists(`${home.startsWith('/') ? '' : `/proc/${pid}/cwd/`}${home}/sh/openrc-run.sh`);
}

/** A launch that has yet to execute its program (native/launch.c). */
export function isExecutor(pid: number): boolean {
  return commandLineOf(pid)[0] === 'unitrc-executor';
}

/** A shell that hosts openrc-run scripts. Where that is busybox, it runs the same file as many daemons do. */
export function isScriptHost(commandLine: string[]): boolean {
  return commandLine.slice(1, 4).some((word) => /\/sh\/(openrc-run|runtime)\.sh$/.test(word));
}

/** The file behind a link, unless that is one program under many names, as busybox is. */
function imageOf(exec: string): string {
  const real = realPathOf(exec);
  return basename(real).startsWith(basename(exec)) ? real : exec;
}

export function matcherOf({
  exec,
  argv = [],
  name,
  uid,
  interpreted,
}: Likeness): (candidate: ProcessStatus) => boolean {
  const image = exec?.startsWith('/') ? imageOf(exec) : undefined;
  const [title = exec, ...rest] = argv;
  return ({ pid, name: shortName, isKernelThread }) => {
    if (isKernelThread || (uid !== undefined && uidsOf(pid).effective !== uid)) return false;
    const commandLine = commandLineOf(pid);
    if (isOneOfOurs(pid, commandLine) || isScriptHost(commandLine)) return false;
    const first = commandLine[0] ?? '';
    if (name !== undefined)
      return shortName === name.slice(0, LONGEST_PROCESS_NAME) || first === name || basename(first) === name;
    if (exec === undefined) return true;
    const argumentsFrom = (at: number): boolean =>
      rest.every((argument, index) => commandLine[at + index] === argument);
    if (first === title || (image !== undefined && executableOf(pid) === image)) return argumentsFrom(1);
    // An editor that has the script open has it on its command line too, but under a name of its own.
    const isScript =
      interpreted && [basename(exec).slice(0, LONGEST_PROCESS_NAME), interpreterOf(exec)].includes(shortName);
    return Boolean(isScript && [1, 2].some((at) => commandLine[at] === exec && argumentsFrom(at + 1)));
  };
}

/** The program that `#!/usr/bin/env NAME` hands a script to. */
function interpreterOf(script: string): string | undefined {
  return /^#!\s*\S*\/env\s+(?:-\S+\s+)*(\S+)/
    .exec(ifPermitted(script, readOptional) ?? '')?.[1]
    ?.slice(0, LONGEST_PROCESS_NAME);
}

export function findProcesses(likeness: Likeness): ProcessStatus[] {
  const matches = matcherOf(likeness);
  return searchProcesses((candidate) => matches(candidate) && isInOurNamespace(candidate.pid));
}
