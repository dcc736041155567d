/** Names whatever was not carried over, or works differently. */
import { basename } from 'node:path';
import { parseBoolean } from '../model/yes-no';
import { suggest } from '../formats/suggest';
import type { Setting } from './systemd/unit-file';
import type { Conversion, Remark } from './conversion';

const SANDBOXING = new RegExp(
  `^(${[
    '(Protect|Private|Restrict|SystemCall|IPAddress|SocketBind|Device|Mount|Bind|Root|Extension|SELinux|Smack|BPF)\\w*',
    '\\w+NamespacePath|IP\\w+FilterPath|AppArmorProfile|JoinsNamespaceOf',
  ].join('|')})$`,
);

const ADVICE: [RegExp, string][] = [
  [/^(Condition|Assert)/, 'it starts whatever the condition says'],
  [/^WatchdogSec$/, 'only a daemon has a watchdog'],
  [/^RestartPreventExitStatus$/, 'it is not respawned'],
  [/Credential/, 'give the program the path of a file that its user can read'],
  [/^PassEnvironment$/, 'name the variables in rc_env_allow'],
  [/^PAMName$/, 'no PAM session is opened'],
  [/^On(Failure|Success)$/, 'a plugin can act on that'],
  [/^DefaultDependencies$/, 'its runlevel decides how early it starts'],
];

const SECTIONS = ['Unit', 'Service', 'Install'];

const HEADINGS: Record<Remark['kind'], string> = {
  sandboxing: 'Sandboxing that is not carried over, so the service is less confined:',
  dropped: 'Not carried over:',
  changed: 'Carried over, but not exactly:',
};

export function remarkOnLeftovers(conversion: Conversion): void {
  for (const setting of conversion.leftOver) {
    const { key } = setting;
    if (SANDBOXING.test(key)) {
      // Turned off, it is what we do anyway.
      if (parseBoolean(setting.value) !== false) conversion.remark({ kind: 'sandboxing', setting });
      continue;
    }
    conversion.dropped(setting, ADVICE.find(([pattern]) => pattern.test(key))?.[1] ?? hintFor(conversion, setting));
  }
}

function hintFor(conversion: Conversion, { section, key }: Setting): string | undefined {
  const home = SECTIONS.find((other) => conversion.keysAskedIn(other).includes(key));
  if (home && SECTIONS.includes(section)) return `it belongs in [${home}]`;
  const likely = suggest(key, conversion.keysAskedIn(section));
  return likely && Math.abs(likely.length - key.length) < 3 ? `did you mean ${likely}?` : undefined;
}

/** These may hold a secret, and messages end up in logs. */
const SECRET = /^(Environment|SetCredential\w*|StandardInput(Text|Data)|Exec\w+)$/;

function shown({ section, key, value }: Setting): string {
  if (section === 'tmpfiles') return `${key} ${value}`;
  return SECRET.test(key) && !key.endsWith('Paths')
    ? key
    : `${key}=${value.length > 80 ? `${value.slice(0, 77)}...` : value}`;
}

/** Lines under headings. `short` leaves the folders out of the files' names. */
export function describeRemarks(remarks: Remark[], short: boolean): string[] {
  const files = [...new Set(remarks.map(({ setting }) => setting.file))].sort();
  const placeOf = ({ setting }: Remark): number => files.indexOf(setting.file) * 2 ** 32 + setting.line;
  return Object.entries(HEADINGS).flatMap(([kind, heading]) => {
    const lines = remarks
      .filter((remark) => remark.kind === kind)
      .sort((a, b) => placeOf(a) - placeOf(b))
      .map(({ setting, why }) => {
        const file = short ? basename(setting.file) : setting.file;
        return `  ${file}:${setting.line}: ${shown(setting)}${why ? `: ${why}` : ''}`;
      });
    return lines.length > 0 ? [heading, ...lines] : [];
  });
}
