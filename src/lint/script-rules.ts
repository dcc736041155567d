/** What an openrc-run script says that does not do what it seems to. */
import { isYes } from '../model/yes-no';
import type { Assignment, ShellFile } from '../formats/shell-file';
import { suggest } from '../formats/suggest';
import { messageOf } from '../model/errors';
import { finding, type Finding } from '../report/findings';
import { VALUE_PARSERS } from '../runners/check/script-check';
import { loadsOtherFiles, misspeltFunctions, misspeltServiceName, misspeltVerbs } from './spelling';
import { SUPERVISORS } from './vocabulary';

const DEFAULT_START = /\b(default|ssd|supervise|s6|runit)_start\b/;

function assignmentsOf(files: ShellFile[], variable: string): Assignment[] {
  return files.flatMap(({ assignments }) => assignments.filter(({ name }) => name === variable));
}

/** The assignment that is sure to count, if one is. */
function settled(files: ShellFile[], variable: string): Assignment | undefined {
  const assignments = assignmentsOf(files, variable);
  const last = assignments.at(-1);
  return last && !last.isConditional && assignments.every(({ value }) => value === last.value) ? last : undefined;
}

function unusedRestart({ functions, commands }: ShellFile): Finding[] {
  const restart = functions.find(({ name }) => name === 'restart');
  if (!restart || commands.some(({ name }) => name === 'restart')) return [];
  const fix = 'remove it; stop_pre() or start_pre() can test [ "$RC_CMD" = restart ]';
  return [finding('restart-function', restart, 'restart() is never called: a restart is stop() and then start()', fix)];
}

function impliesSupervision(files: ShellFile[]): boolean {
  return ['rc_listen', 'rc_schedule'].some((variable) => settled(files, variable)?.value);
}

function backgroundWithoutPidfile(script: ShellFile, files: ShellFile[]): Finding[] {
  const background = settled(files, 'command_background');
  const mayBeSet = (variable: string, harmless: string[]): boolean =>
    assignmentsOf(files, variable).some(({ value }) => value === undefined || !harmless.includes(value));
  const hasOwnStart = script.functions.some(({ name }) => name === 'start') && !DEFAULT_START.test(script.code);
  if (!background || !isYes(background.value) || hasOwnStart || loadsOtherFiles(files) || impliesSupervision(files))
    return [];
  if (mayBeSet('pidfile', ['']) || mayBeSet('supervisor', ['', 'start-stop-daemon'])) return [];
  const fix = 'add pidfile="/run/$RC_SVCNAME.pid", or write supervisor=supervise-daemon instead';
  return [finding('background-without-pidfile', background, 'command_background needs a pidfile', fix)];
}

function supervisorMistakes(script: ShellFile, files: ShellFile[]): Finding[] {
  const assignment = settled(files, 'supervisor');
  const supervisor = assignment?.value || (impliesSupervision(files) ? 'supervise-daemon' : undefined);
  if (!supervisor || supervisor === 'start-stop-daemon') return [];
  if (assignment && !SUPERVISORS.includes(supervisor)) {
    const fix = `write ${suggest(supervisor, SUPERVISORS) ?? `one of ${SUPERVISORS.join(', ')}`}`;
    return [finding('unknown-supervisor', assignment, `there is no supervisor ${supervisor}`, fix)];
  }
  const start = script.functions.find(({ name }) => name === 'start');
  const launches = ({ name, operands }: ShellFile['commands'][number]): boolean =>
    /supervise-daemon|\$\{?supervisor\b|^s6-|^sv$/.test(name) &&
    !operands.some((word) => /^(--signal|--stop|-K|-s)$/.test(word));
  const wrapsIt = /(^| )supervise-daemon .*(--start|-S)\b/m.test(script.code);
  if (!start || DEFAULT_START.test(script.code) || wrapsIt || script.commands.some(launches)) return [];
  const message = `start() replaces the start that would use ${supervisor}, so nothing is supervised`;
  const fix = 'move the preparations to start_pre() and remove start(), or end it with default_start';
  return [finding('start-overrides-supervisor', start, message, fix)];
}

/** With a start or a stop of its own, a script may mean something else by these names. */
function badValues(script: ShellFile, files: ShellFile[]): Finding[] {
  if (script.functions.some(({ name }) => name === 'start' || name === 'stop')) return [];
  return Object.entries(VALUE_PARSERS).flatMap(([variable, parse]) => {
    const assignment = settled(files, variable);
    if (!assignment?.value || assignment.isForPrograms) return [];
    try {
      parse(assignment.value);
      return [];
    } catch (error) {
      return [finding('bad-value', assignment, `${variable}: ${messageOf(error).replace(`${variable}: `, '')}`)];
    }
  });
}

/** `files` are all that is loaded for the service, the script last. */
export function scriptFindings(script: ShellFile, files: ShellFile[]): Finding[] {
  return [
    ...misspeltVerbs(script, files),
    ...misspeltFunctions(script, files),
    ...misspeltServiceName(script, files),
    ...unusedRestart(script),
    ...backgroundWithoutPidfile(script, files),
    ...supervisorMistakes(script, files),
    ...badValues(script, files),
  ];
}
