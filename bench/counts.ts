/** npm run bench -- counts [KIND...] [MEASURE...] [SIZE [SIZE]] [serial] [by-name]: what each process does, in counts that repeat. */
import type { Samples } from './cases';
import { requirePrograms, runCases } from './contenders';
import { countsInstructions, type Measure } from './meters';
import { heading, row, whole } from './tables';
import type { Kind } from './workload';

const KINDS: Record<string, Kind> = {
  'one-shots': 'one-shots',
  daemons: 'daemons',
  supervised: 'supervised',
  unitscripts: 'unitscripts',
  user: 'unitscripts with a user',
  strict: 'strict unitscripts',
};
const USUAL_KINDS = ['one-shots', 'daemons', 'supervised', 'unitscripts'];

const UNITS: Record<Measure, [title: string, divisor: number]> = {
  instructions: ['Thousands of instructions', 1000],
  calls: ['System calls', 1],
  bytes: ['Allocated kB', 1000],
  processor: ['Processor time in µs', 1000],
};
const SWITCHES = ['serial', 'by-name'];
const MOST_NAMES = 20;

function show(title: string, divisor: number, sizes: number[], results: Samples[], namesCalls: boolean): void {
  const growth = (values: number[]): number => (values.at(-1) ?? 0) - (values[0] ?? 0);
  const amounts = (name: string): number[] => results.map((samples) => (samples[name]?.[0] ?? 0) / divisor);
  const weight = (name: string): number => (sizes.length > 1 ? growth(amounts(name)) : Math.max(...amounts(name)));
  const showRow = (name: string): void => {
    const further = sizes.length > 1 ? [(growth(amounts(name)) / growth(sizes)).toFixed(1)] : [];
    row(name, ...amounts(name).map(whole), ...further);
  };
  const names = [...new Set(results.flatMap((samples) => Object.keys(samples)))];
  heading(title, ...sizes.map(whole), ...(sizes.length > 1 ? ['Each further'] : []));
  for (const name of names.filter((each) => !each.includes(':') && amounts(each).some(Boolean))) {
    showRow(name);
    const calls = namesCalls ? names.filter((each) => each.startsWith(`${name}:`)) : [];
    for (const call of calls.sort((a, b) => weight(b) - weight(a)).slice(0, MOST_NAMES)) showRow(call);
  }
}

export async function counts(words: string[]): Promise<void> {
  const known = [...Object.keys(KINDS), ...Object.keys(UNITS), ...SWITCHES];
  const isSize = (word: string): boolean => /^[1-9]\d*0$/.test(word);
  const unknown = words.find((word) => !known.includes(word) && !isSize(word));
  if (unknown) throw new Error(`counts takes multiples of ten and ${known.join(', ')}, but not ${unknown}`);
  const chosen = (matches: (word: string) => boolean, usual: string[]): string[] =>
    words.some(matches) ? [...new Set(words.filter(matches))] : usual;

  requirePrograms('perf');
  const isCounted = countsInstructions();
  const measures = chosen((word) => word in UNITS, [...(isCounted ? ['instructions'] : []), 'calls', 'bytes']);
  if (measures.includes('instructions') && !isCounted) requirePrograms('valgrind', 'cc');
  const sizes = chosen(isSize, ['20', '100']).map(Number);
  const isSerial = words.includes('serial');

  for (const word of chosen((each) => each in KINDS, USUAL_KINDS)) {
    for (const measure of measures as Measure[]) {
      const kind = KINDS[word] as Kind;
      const job = { test: 'counts', kind, runs: 1, measure, ...(isSerial && { settings: '' }) } as const;
      const results: Samples[] = [];
      for (const count of sizes) results.push(...(await runCases(['unitrc', { ...job, count }])));
      const [unit, divisor] = UNITS[measure];
      show(`${unit}, ${kind}${isSerial ? ', one by one' : ''}`, divisor, sizes, results, words.includes('by-name'));
    }
  }
}
