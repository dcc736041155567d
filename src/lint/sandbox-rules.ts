/** Daemons that run as root with no sandbox. Many must, so `unitrc lint` says so only when it is asked to. */
import { sandboxOfVariables } from '../formats/sandbox-values';
import type { ShellFile } from '../formats/shell-file';
import { attempt } from '../model/errors';
import type { Service } from '../model/service';
import { finding, type Finding } from '../report/findings';

const ROOT = /^(root|0)(:|$)/;

function unitRunsAsRoot({ user = 'root', asRoot, startCheck, activation }: NonNullable<Service['unit']>): boolean {
  const isOneShot = startCheck === 'done' && !activation;
  return !isOneShot && (Boolean(asRoot) || ROOT.test(user));
}

/** By its text, so a user that only a shell could work out is taken to be no root. */
function scriptRunsAsRoot({ format }: Service, files: ShellFile[]): boolean {
  const assigned = (variable: string) =>
    files.flatMap((file) => file.assignments).findLast(({ name }) => name === variable);
  const code = files.map((file) => file.code.replaceAll('\\\n', ' ')).join('\n');
  const launches = /\b(start-stop-daemon|supervise-daemon)\b.*\s(--start|-S)\b|\bstart_daemon\b/.test(code);
  if (!launches && !(format === 'openrc' && assigned('command'))) return false;
  const option = format === 'openrc' ? /[\s"']--(?:chuid|user)[ =]+["']?([^\s"']+)/ : /\s--chuid[ =]+["']?([^\s"']+)/;
  const user = assigned('command_user');
  return ROOT.test(user ? (user.value ?? '') : (option.exec(code)?.[1] ?? 'root'));
}

/** `files` are a script and its settings. */
export function unconfinedFindings(service: Service, files: ShellFile[], line = 1): Finding[] {
  const { name, path, unit, settings, problem } = service;
  const isConfined = unit ? unit.sandbox : attempt(() => sandboxOfVariables(settings));
  if (problem || isConfined || !(unit ? unitRunsAsRoot(unit) : scriptRunsAsRoot(service, files))) return [];
  const fix = unit ? "add 'sandbox: strict', or basic" : `set rc_sandbox=strict, or basic, in conf.d/${name}`;
  return [finding('root-without-sandbox', { file: path, line }, `${name} runs as root with no sandbox`, fix)];
}
