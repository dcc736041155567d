/** What a script's text shows of its stop. */
import type { StopText } from '../model/service';
import { hasEmptyStop } from './lsb';
import { parseShellFile } from './shell-file';
import { expandedCommandsOf } from './shell-words';
import { programsOf } from './wrapper-script';

/** The words of an openrc-run script's stop() or of an LSB script's case for it, and of the functions that those call. */
function stopCodeOf(text: string): string {
  const functions = parseShellFile('', text).bodies;
  const lsbCase = /\bstop["']?(?:\s*\|\s*[\w-]+)*\)([^]*?)(?:;;|\besac\b)/.exec(text)?.[1];
  if (lsbCase !== undefined) functions.set('stop', `${functions.get('stop') ?? ''}${lsbCase}\n`);
  const reached = new Set(['stop']);
  // The set grows meanwhile.
  for (const name of reached)
    for (const word of functions.get(name)?.match(/[\w-]+/g) ?? []) if (functions.has(word)) reached.add(word);
  return [...reached].map((name) => functions.get(name) ?? '').join('');
}

const EMPTY_STOP = /^[ \t]*stop\s*\(\)\s*\{\s*(:|true|return(\s+0)?)[\s;]*\}/m;
const REFERENCE = /\$\{?(\w+)\}?/g;

/** Some of a script's code, with its plain variables filled in. */
function expanded(code: string, text: string, service: string): string {
  const values = new Map([['RC_SVCNAME', service]]);
  const mayBeAssigned = (reference: string): boolean => text.includes(`${reference.replace(/\W/g, '')}=`);
  if (code.match(REFERENCE)?.some(mayBeAssigned)) expandedCommandsOf(text, values);
  return code.replace(REFERENCE, (reference, name: string) => values.get(name) || reference);
}

/** The pidfiles that a stop which sends signals names, outright or by plain variables. All of an LSB script counts. */
function pidfilesOfStop(text: string, stopCode: string, service: string, isLsb: boolean): string[] {
  if (!text.includes('.pid') || (isLsb && hasEmptyStop(text))) return [];
  const code = isLsb ? parseShellFile('', text).code : stopCode;
  if (!code.includes('kill')) return [];
  return [...new Set(expanded(code, text, service).match(/(?<![\w}])\/[\w@./-]+\.pid\b/g))];
}

/** The runtime's own functions, and the shell's words that run nothing. */
const RUNTIME =
  /^(v?e(begin|end|wend|infon?|warnn?|errorn?|indent|outdent)|log_\w+|yesno|(mark_)?service_\w+|local|unset|shift|for|case|break|continue)$/;
/** A file that is made or written, other than a device or one of the kernel's. A line added to a log asks for nothing. */
const WRITES_FILE = /\btouch\s|(?<!>)>\s*["']?(?!\/(dev|proc|sys)\/)[/$]/;

/** The programs by which a stop may ask a daemon to quit, with no signal. Undefined if it has no means to. */
function messengersOfStop(text: string, stopCode: string, service: string): string[] | undefined {
  const programs = programsOf(expanded(stopCode, text, service)).filter((name) => !RUNTIME.test(name));
  return programs.length > 0 || WRITES_FILE.test(stopCode) ? programs : undefined;
}

/** The words of the commands by which a stop finds and signals processes. A path counts as its parts. */
function signallingWordsOfStop(text: string, stopCode: string, service: string): string[] {
  if (!/kill|start-stop-daemon/.test(text)) return [];
  const commands = stopCode.match(/(?:kill|pgrep|pidof|start-stop-daemon).*/g) ?? [];
  return expanded(commands.join('\n'), text, service).match(/[\w@.+-]+/g) ?? [];
}

export function readStopText(text: string, service: string, isLsb: boolean): StopText | undefined {
  if (!text.includes('stop')) return undefined;
  if (EMPTY_STOP.test(text)) return { isEmpty: true };
  const code = stopCodeOf(text);
  const pidfiles = pidfilesOfStop(text, code, service, isLsb);
  const signalling = signallingWordsOfStop(text, code, service);
  return {
    ...(/\bRC_CMD\b/.test(code) && { asksCommand: true }),
    ...(pidfiles.length > 0 && { pidfiles }),
    ...(signalling.length > 0 ? { signalling } : { messengers: messengersOfStop(text, code, service) }),
  };
}
