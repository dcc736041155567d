/** Condition…= and Assert…=, as calls of test(1), or of the shell where that has no operator for one. */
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

/** Shell code, given the parameter that holds the path. */
const SCRIPTS: Record<string, (path: string) => string> = {
  PathExistsGlob: (path) => `(IFS=; set -- ${path}; test -e "$1")`,
  DirectoryNotEmpty: (path) => `test -n "$(ls -A "${path}/" 2>/dev/null)"`,
  PathIsMountPoint: (path) => `mountpoint -q "${path}"`,
};

interface PathTest {
  name: string;
  path: string;
  isNegated: boolean;
}

/** A command that succeeds if any of the tests holds. */
function anyOf(tests: PathTest[]): string[] {
  if (tests.every(({ name }) => name in TESTS)) {
    const each = tests.map(({ name, path, isNegated }) => [...(isNegated ? ['!'] : []), TESTS[name] ?? '', path]);
    return ['test', ...each.flatMap((words, index) => (index > 0 ? ['-o', ...words] : words))];
  }
  const each = tests.map(({ name, isNegated }, index) => {
    const path = `\${${index + 1}}`;
    return (isNegated ? '! ' : '') + (SCRIPTS[name]?.(path) ?? `test ${TESTS[name] ?? ''} "${path}"`);
  });
  return ['sh', '-c', each.join(' || '), 'sh', ...tests.map(({ path }) => path)];
}

function testsOf(conversion: Conversion, kind: 'Condition' | 'Assert'): Found<ExecLine>[] {
  const keys = Object.keys({ ...TESTS, ...SCRIPTS }).map((name) => kind + name);
  const tests = conversion.take('Unit', ...keys).flatMap((setting) => {
    const [, either, not, written = ''] = /^(\|?)\s*(!?)\s*(.*)$/s.exec(setting.value) ?? [];
    const path = conversion.attempt(setting, () => absolutePath(conversion.resolve(setting, written)));
    const name = setting.key.slice(kind.length);
    return path === undefined ? [] : [{ setting, name, path, isNegated: Boolean(not), isAlternative: Boolean(either) }];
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
