/** The Exec lines, and the type that says what to make of them. */
import { choice } from '../formats/scalars';
import { parseSwitch } from './systemd/quantities';
import { parseExecLines, type ExecLine } from './systemd/words';
import { commandText, shellText } from '../formats/unitscript/write';
import type { Key } from '../formats/unitscript/keys';
import type { Command } from '../model/command';
import { attempt } from '../model/errors';
import { convertConditions } from './conditions';
import type { Conversion, Found } from './conversion';
import { liftSandbox, remarkOnUnconfined } from './sandbox';
import { preparationsOf } from './tmpfiles';
import { absolutePath, signalWord, yesIf } from './values';

const TYPES = ['simple', 'exec', 'forking', 'oneshot', 'dbus', 'notify', 'notify-reload', 'idle'] as const;
export type ServiceType = (typeof TYPES)[number];

const START_CHECKS: Partial<Record<ServiceType, string>> = {
  forking: 'exit',
  oneshot: 'done',
  notify: 'sd_notify',
  'notify-reload': 'sd_notify',
};

const RESTRAINTS: Key[] = ['chroot', 'no new privs', 'capabilities', 'bounding set', 'secure bits'];
const EXEC_KEYS = ['Condition', 'StartPre', 'Start', 'StartPost', 'Reload', 'Stop', 'StopPost'].map(
  (key) => `Exec${key}`,
);
const NOTHING: ExecLine = { command: ['true'], mayFail: false, asRoot: false, unconfined: false };

type Line = Found<ExecLine> & { isCondition?: boolean };

export interface ProgramContext {
  type: ServiceType;
  /** What Environment= sets. */
  variables: Map<string, string>;
  isScheduled: boolean;
}

export function typeOf(conversion: Conversion): ServiceType {
  const given = conversion.last('Service', 'Type', choice(TYPES));
  const bus = conversion.last('Service', 'BusName', String);
  const type =
    given?.value ?? (bus ? 'dbus' : conversion.take('Service', 'ExecStart').length > 0 ? 'simple' : 'oneshot');
  // With no pidfile to find a daemon by, such a unit is a script that may leave none, as rc.local is.
  const remains = conversion.last('Service', 'RemainAfterExit', parseSwitch)?.value;
  if (type === 'forking' && remains && conversion.take('Service', 'PIDFile').length === 0) {
    conversion.take('Service', 'GuessMainPID');
    return 'oneshot';
  }
  const awaitsBus = type === 'dbus' && (given ?? bus);
  if (awaitsBus)
    conversion.changed(awaitsBus.setting, 'it counts as started at once, before it has its name on the bus');
  else if (bus) conversion.dropped(bus.setting, 'D-Bus does not start it');
  if (given && type === 'idle') conversion.changed(given.setting, 'it does not wait for other starts to end');
  return type;
}

/** MAINPID is one number, and reads better as a plain variable. */
function tidied(command: Command): Command {
  return command.map((word) =>
    typeof word === 'object' && 'wordsOf' in word && word.wordsOf === 'MAINPID' ? [{ name: 'MAINPID' }] : word,
  );
}

/** The signal of a line that does nothing but send one to the daemon. */
function signalOf({ command }: ExecLine): string | undefined {
  const name = /^(?:\/usr)?(?:\/bin\/)?kill (?:-s |--signal[ =]|-)(\w+) \$\{MAINPID\}$/.exec(commandText(command))?.[1];
  return name && attempt(() => signalWord(name));
}

export class Programs {
  private readonly startsAloneAsUser: boolean;
  private readonly startsAloneInChroot: boolean;

  constructor(
    private readonly conversion: Conversion,
    private readonly context: ProgramContext,
  ) {
    this.startsAloneAsUser = conversion.last('Service', 'PermissionsStartOnly', parseSwitch)?.value ?? false;
    const alone = conversion.last('Service', 'RootDirectoryStartOnly', parseSwitch);
    this.startsAloneInChroot = alone?.value ?? false;
    if (alone?.value && conversion.keys.has('sandbox'))
      conversion.changed(alone.setting, 'the other commands run outside the sandbox too');
  }

  convert(): void {
    const { conversion, context } = this;
    const conditions = convertConditions(conversion);
    const preparations = preparationsOf(conversion);
    const starts = this.linesOf('ExecStart');
    const [checks, before, after] = ['ExecCondition', 'ExecStartPre', 'ExecStartPost'].map((key) => this.linesOf(key));
    const [stops = [], cleanUps = []] = ['ExecStop', 'ExecStopPost'].map((key) => this.linesOf(key));
    const remains = conversion.last('Service', 'RemainAfterExit', parseSwitch);
    const isOneshot = context.type === 'oneshot';
    if (!this.checkCount(starts, stops)) return;
    if (remains?.value && !isOneshot)
      conversion.dropped(remains.setting, 'it counts as crashed when its process has gone');

    // A one-shot that does not remain is stopped as soon as it has run.
    const stopsAtOnce = isOneshot && !remains?.value;
    const skipping: Line[] = [...conditions.skipping, ...(checks ?? [])];
    const first = [...conditions.failing, ...preparations, ...(before ?? []), ...starts.slice(0, -1)];
    const last = [...(after ?? []), ...(stopsAtOnce ? stops : [])];
    for (const line of skipping) {
      if (context.isScheduled) line.isCondition = true;
      else conversion.changed(line.setting, 'when it does not hold, the start fails and is not skipped');
    }
    this.setStart([...skipping, ...first], starts.at(-1), last);
    this.setHooks('stop post', cleanUps);
    if (stopsAtOnce && cleanUps.length > 0) conversion.set('each run', 'yes');
    if (!stopsAtOnce) {
      // systemd ends the daemon whether or not ExecStop succeeds.
      for (const { value } of stops) value.mayFail = true;
      this.setHooks('stop command', stops);
    }
    this.convertReload();
    this.convertPidfile();
  }

  private linesOf(key: string): Line[] {
    const { conversion } = this;
    const isAside = key !== 'ExecStart';
    return conversion.take('Service', key).flatMap((setting) => {
      const lines = conversion.attempt(setting, () =>
        parseExecLines(setting.value, (word) => conversion.resolve(setting, word)),
      );
      return (lines ?? []).map((line) => ({
        setting,
        value: {
          ...line,
          command: tidied(line.command),
          asRoot: line.asRoot || (isAside && this.startsAloneAsUser),
          unconfined: line.unconfined || (isAside && (this.startsAloneAsUser || this.startsAloneInChroot)),
        },
      }));
    });
  }

  private checkCount(starts: Line[], stops: Line[]): boolean {
    const { conversion, context } = this;
    const [, second] = starts;
    if (second && context.type !== 'oneshot') {
      conversion.refuse(
        second.setting,
        'only Type=oneshot runs several: use ExecStartPre, or reset with an empty ExecStart=',
      );
      return false;
    }
    if (starts.length > 0 || (context.type === 'oneshot' && stops.length > 0)) return true;
    if (conversion.take('Service', 'ExecStart').length === 0)
      conversion.refuseMissing('Service', 'ExecStart', '/path/to/program');
    return false;
  }

  private get hasUser(): boolean {
    return (['user', 'group', 'groups'] as const).some((key) => this.conversion.keys.has(key));
  }

  private get hasLogs(): boolean {
    return this.conversion.keys.has('output log') || this.conversion.keys.has('error log');
  }

  private get isConfined(): boolean {
    return this.conversion.keys.has('sandbox') || RESTRAINTS.some((key) => this.conversion.keys.has(key));
  }

  private get isOnlyCommand(): boolean {
    return EXEC_KEYS.flatMap((key) => this.linesOf(key)).length === 1;
  }

  private setHooks(key: Key, lines: Line[]): void {
    for (const { value, setting } of lines)
      if (value.unconfined && EXEC_KEYS.includes(setting.key)) remarkOnUnconfined(this.conversion, setting);
    const hooks = lines.map(({ value: { command, argv0, mayFail, asRoot, unconfined }, isCondition, setting }) => ({
      command: commandText(command),
      argv0,
      condition: yesIf(isCondition),
      'may fail': yesIf(mayFail),
      'as root': yesIf(asRoot && this.hasUser),
      unconfined: yesIf(unconfined && this.isConfined),
      'to logs': yesIf(this.hasLogs && EXEC_KEYS.includes(setting.key)),
    }));
    const [only] = hooks;
    const isPlain = hooks.length === 1 && Object.values(only ?? {}).filter(Boolean).length === 1;
    if (only) this.conversion.set(key, isPlain ? only.command : hooks, lines[0]?.setting);
  }

  private setStart(before: Line[], main: Line | undefined, after: Line[]): void {
    const { conversion, context } = this;
    const line = main?.value ?? NOTHING;
    // Only a hook can have `may fail` or `unconfined`, so such a one-shot's work runs as its last `start pre` hook.
    const runsAsHook =
      context.type === 'oneshot' && (line.mayFail || (line.unconfined && this.isConfined && !this.isOnlyCommand));
    this.setHooks('start pre', main && runsAsHook ? [...before, main] : before);
    if (main && !runsAsHook) this.setMain(main);
    else conversion.set('command', commandText(NOTHING.command));
    const check = START_CHECKS[context.type];
    if (check && !context.isScheduled) conversion.set('start check', check);
    this.setHooks('start post', after);
  }

  private setMain({ value: line, setting }: Line): void {
    const { conversion } = this;
    const input = conversion.last('Service', 'StandardInput', String);
    if (input?.value === 'socket' && conversion.keys.has('listen')) {
      conversion.set('program', `#!/bin/sh -f\nexec ${shellText(line.command)} <&3\n`, setting);
    } else {
      conversion.set('command', commandText(line.command), setting);
      if (line.argv0 !== undefined) conversion.set('argv0', line.argv0, setting);
      if (input?.value === 'socket')
        conversion.refuse(
          input.setting,
          'it needs a .socket with Accept=no beside it: for a process a client, use inetd',
        );
      else if (input && input.value !== 'null') conversion.dropped(input.setting, 'its input is /dev/null');
    }
    if (line.asRoot && this.hasUser) conversion.set('as root', 'yes', setting);
    if (line.mayFail) conversion.set('success status', 'any', setting);
    if (!line.unconfined || !this.isConfined) return;
    liftSandbox(conversion);
    for (const key of RESTRAINTS) conversion.keys.delete(key);
    if (this.isOnlyCommand) return;
    conversion.changed(
      setting,
      'its prefix + lifts the chroot, the sandbox and the limits on privileges from the other commands too',
    );
  }

  private convertReload(): void {
    const { conversion, context } = this;
    const lines = this.linesOf('ExecReload');
    const given =
      context.type === 'notify-reload' && (conversion.last('Service', 'ReloadSignal', String)?.value ?? 'HUP');
    const [only] = lines;
    const signal = lines.length === 1 && only && context.type !== 'oneshot' ? signalOf(only.value) : undefined;
    if (signal) conversion.set('reload signal', signal, only?.setting);
    else if (!only && given) conversion.set('reload signal', given);
    else if (only && given) {
      const kill = { ...NOTHING, command: ['kill', '-s', given, [{ name: 'MAINPID' }]] };
      this.setHooks('reload command', [...lines, { value: kill, setting: only.setting }]);
    } else this.setHooks('reload command', lines);
  }

  /** We set PIDFILE to our pidfile, so a unit's own variable of that name has to become the pidfile. */
  private convertPidfile(): void {
    const { conversion, context } = this;
    const given = conversion.last('Service', 'PIDFile', (path) =>
      absolutePath(path.startsWith('/') ? path : `${conversion.manager.folders.runtime}/${path}`),
    );
    const variable = context.variables.get('PIDFILE');
    const pidfile = given?.value ?? (variable?.startsWith('/') ? variable : undefined);
    if (pidfile !== undefined) conversion.set('pidfile', pidfile, given?.setting);
    else {
      for (const setting of conversion.take('Service', 'ExecStart').filter(({ value }) => /\$\{?PIDFILE\b/.test(value)))
        conversion.changed(
          setting,
          "PIDFILE is the service's pidfile, whatever a file sets it to: name it under pidfile",
        );
    }
    const guess = conversion.last('Service', 'GuessMainPID', parseSwitch);
    if (context.type === 'forking' && pidfile === undefined) {
      conversion.set('manage pidfile', 'yes');
      if (guess?.value === false) conversion.dropped(guess.setting, 'the first process that it leaves is the daemon');
    } else if (pidfile !== undefined && context.type !== 'forking' && context.type !== 'oneshot') {
      conversion.set('manage pidfile', 'no');
    }
  }
}
