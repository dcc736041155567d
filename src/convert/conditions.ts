/** Condition…= and Assert…=, as calls of test(1). */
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

function testsOf(conversion: Conversion, kind: 'Condition' | 'Assert'): Found<ExecLine>[] {
  const tests = conversion.take('Unit', ...Object.keys(TESTS).map((name) => kind + name)).flatMap((setting) => {
    const [, either, not, written = ''] = /^(\|?)\s*(!?)\s*(.*)$/s.exec(setting.value) ?? [];
    const path = conversion.attempt(setting, () => absolutePath(conversion.resolve(setting, written)));
    const words = [...(not ? ['!'] : []), TESTS[setting.key.slice(kind.length)] ?? '', path ?? ''];
    return path === undefined ? [] : [{ setting, words, isAlternative: Boolean(either) }];
  });
  // Of those marked with |, one is enough.
  const alternatives = tests.filter(({ isAlternative }) => isAlternative);
  const anyOf = alternatives.flatMap(({ words }, index) => (index > 0 ? ['-o', ...words] : words));
  const hasUntested = conversion.leftOver.some(({ key, value }) => key.startsWith(kind) && value.startsWith('|'));
  if (hasUntested)
    for (const { setting } of alternatives) conversion.dropped(setting, 'an alternative to it cannot be tested');
  return [
    ...tests.filter(({ isAlternative }) => !isAlternative),
    ...(alternatives[0] && !hasUntested ? [{ setting: alternatives[0].setting, words: anyOf }] : []),
  ].map(({ setting, words }) => ({
    setting,
    value: { command: ['test', ...words], mayFail: false, asRoot: true, unconfined: true },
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
