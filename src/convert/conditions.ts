/** Condition…= and Assert…=, as calls of test(1), or of the shell where that has no operator for one. */
import { capabilityNumber } from '../formats/capabilities';
import { parseSwitch } from './systemd/quantities';
import type { ExecLine } from './systemd/words';
import type { Conversion, Found } from './conversion';
import { absolutePath } from './values';

const TESTS: Record<string, string> = {
  PathExists: '-e',
  PathIsDirectory: '-d',
  PathIsSymbolicLink: '-L',
  FileNotEmpty: '-s',
  FileIsExecutable: '-x',
};

/** A machine is on mains unless no supply is online and a battery runs down. That of a mouse or the like does not count. */
const ON_MAINS = [
  'mains=true',
  'for supply in /sys/class/power_supply/*',
  'do facts=$(cd "$supply" 2>/dev/null && grep -s "" type online status scope present /dev/null)',
  'case $facts in *scope:Device*|*present:0*) ;; *type:Battery*status:Discharging*) mains=false ;; *type:Battery*) ;; *online:[12]*) mains=true; break ;; esac',
  'done',
].join('; ');

/** Shell code, given the parameter that holds the operand. */
const SCRIPTS: Record<string, (path: string) => string> = {
  PathExistsGlob: (path) => `(IFS=; set -- ${path}; test -e "$1")`,
  DirectoryNotEmpty: (path) => `test -n "$(ls -A "${path}/" 2>/dev/null)"`,
  PathIsMountPoint: (path) => `mountpoint -q "${path}"`,
  Capability: (bit) => `test $((0x$(sed -n "s/^CapBnd:[[:space:]]*//p" /proc/self/status) >> ${bit} & 1)) = 1`,
  ACPower: (wanted) => `(${ON_MAINS}; test $mains = ${wanted})`,
};

/** The operands that are not paths. */
const OPERANDS: Record<string, (text: string) => string> = {
  Capability: (name) => String(capabilityNumber(name)),
  ACPower: (text) => String(parseSwitch(text)),
};

interface Test {
  name: string;
  operand: string;
  isNegated: boolean;
}

/** A command that succeeds if any of the tests holds. */
function anyOf(tests: Test[]): string[] {
  if (tests.every(({ name }) => name in TESTS)) {
    const each = tests.map(({ name, operand, isNegated }) => [...(isNegated ? ['!'] : []), TESTS[name] ?? '', operand]);
    return ['test', ...each.flatMap((words, index) => (index > 0 ? ['-o', ...words] : words))];
  }
  const each = tests.map(({ name, isNegated }, index) => {
    const parameter = `\${${index + 1}}`;
    return (isNegated ? '! ' : '') + (SCRIPTS[name]?.(parameter) ?? `test ${TESTS[name] ?? ''} "${parameter}"`);
  });
  return ['sh', '-c', each.join(' || '), 'sh', ...tests.map(({ operand }) => operand)];
}

function testsOf(conversion: Conversion, kind: 'Condition' | 'Assert'): Found<ExecLine>[] {
  const keys = Object.keys({ ...TESTS, ...SCRIPTS }).map((name) => kind + name);
  const tests = conversion.take('Unit', ...keys).flatMap((setting) => {
    const [, either, not, written = ''] = /^(\|?)\s*(!?)\s*(.*)$/s.exec(setting.value) ?? [];
    const name = setting.key.slice(kind.length);
    const parse = OPERANDS[name] ?? absolutePath;
    const operand = conversion.attempt(setting, () => parse(conversion.resolve(setting, written)));
    return operand === undefined
      ? []
      : [{ setting, name, operand, isNegated: Boolean(not), isAlternative: Boolean(either) }];
  });
  // Of those marked with |, one is enough.
  const alternatives = tests.filter(({ isAlternative }) => isAlternative);
  const hasUntested = conversion.leftOver.some(({ key, value }) => key.startsWith(kind) && value.startsWith('|'));
  if (hasUntested)
    for (const { setting } of alternatives) conversion.dropped(setting, 'an alternative to it cannot be tested');
  return [
    ...tests.filter(({ isAlternative }) => !isAlternative).map((test) => ({ setting: test.setting, tests: [test] })),
    ...(alternatives[0] && !hasUntested ? [{ setting: alternatives[0].setting, tests: alternatives }] : []),
  ].map((group) => ({
    setting: group.setting,
    value: { command: anyOf(group.tests), mayFail: false, asRoot: true, unconfined: true },
  }));
}

/** When one of `skipping` fails, systemd skips the start and calls that a success. */
export function convertConditions(conversion: Conversion): Record<'skipping' | 'failing', Found<ExecLine>[]> {
  const conditions = { skipping: testsOf(conversion, 'Condition'), failing: testsOf(conversion, 'Assert') };
  for (const setting of conversion.take('Unit', 'ConditionVirtualization')) {
    if (setting.value === '!container') conversion.set('keyword', '-containers', setting);
    else conversion.dropped(setting, 'it starts whatever the condition says');
  }
  return conditions;
}
