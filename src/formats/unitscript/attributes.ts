/** The values that restrain a process, or set its priorities. */
import { capabilityNumber, parseCapabilities, parseSecureBits } from '../capabilities';
import { parseInteger, parseSignal, quote, splitList } from '../scalars';
import { parseIoPriority, parseScheduler } from '../scheduling';
import { ANY_SCALAR, TEXT_OR_INTEGER as TEXT, list, scalar, variables, type Field } from './fields';
import type { SuccessStatus } from '../../model/run-result';

export const ioPriority = scalar(TEXT, (text) => parseIoPriority(text.trim()));

export const scheduler = scalar(TEXT, (text) => {
  const [policy = '', priority] = text.trim().split(':', 2);
  return parseScheduler(policy, priority);
});

export const secureBits = scalar(TEXT, parseSecureBits);

export const capabilities = list(
  scalar(TEXT, (text) => {
    parseCapabilities(text);
    return splitList(text);
  }),
);

export const boundingSet = list(scalar(TEXT, (text) => (text === 'none' ? [] : splitList(text).map(capabilityNumber))));

const successStatus = (word: string): SuccessStatus => {
  if (word === 'any') return word;
  return /^[a-z]/i.test(word) ? { signal: parseSignal(word) } : parseInteger(word, 0, 255);
};

export const exitStatuses = list(scalar(TEXT, (text) => splitList(text).map(successStatus)));

const CONTROL_FILE = /^(?!cgroup\.(procs|threads|kill|freeze)$)[a-z]+(\.\w+)+$/;

/** As rc_cgroup_settings has them: a file and its value on each line. */
export const cgroupSettings: Field<string> = {
  schema: { type: ['object', 'null'], additionalProperties: { type: ANY_SCALAR } },
  read(value, report) {
    const settings = Object.entries(variables.read(value, report) ?? {});
    for (const [file, text] of settings) {
      const line = (value.kind === 'map' && value.entries.find(({ key }) => key === file)?.line) || value.line;
      if (!CONTROL_FILE.test(file)) report(line, `${quote(file)} is not a setting such as memory.max`);
      else if (!/^[^\n]+$/.test(text)) report(line, `${file}: give one value, on one line`);
    }
    return settings.map((setting) => setting.join(' ')).join('\n');
  },
};
