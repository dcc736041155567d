import { UserError } from '../model/errors';
import { splitWords } from '../model/patterns';
import { bestEffort, listFolder, readOptional } from '../system/files';
import { Syslog, syslogPriority } from '../system/syslog';
import type { Helper } from './relay/helper-call';

/** [FACILITY.]LEVEL TAG MESSAGE... */
export const esyslog: Helper = async ({ args: [priority = '', tag, ...words] }, { workspace }) => {
  if (tag === undefined || words.length === 0) throw new UserError('not enough arguments');
  const syslog = new Syslog(workspace.clock);
  syslog.send(syslogPriority(priority), tag, [Buffer.from(words.join(' ')).toString('latin1')]);
  await syslog.close();
  return 0;
};

function bootParameters(): string[] {
  const words = splitWords(readOptional('/proc/cmdline'));
  // Gentoo's own options share one word: gentoo=a,b
  return words.flatMap((word) => (word.startsWith('gentoo=') ? word.slice('gentoo='.length).split(',') : [word]));
}

export const hasBootParameter: Helper = ({ args: [word] }) =>
  Number(word === undefined || !bootParameters().includes(word));

/** NAME [first | last | all [SEPARATOR]] */
export const bootParameterValue: Helper = (call) => {
  const [name, which, separator] = call.args;
  const prefix = `${name}=`;
  const values = bootParameters().flatMap((word) => (word.startsWith(prefix) ? [word.slice(prefix.length)] : []));
  const chosen = which === 'all' ? values : which === 'last' ? values.slice(-1) : values.slice(0, 1);
  if (values.length > 0) call.terminal.print([chosen.join(separator || ' ')]);
  return Number(values.length === 0);
};

/** 0 on mains, 1 on battery, 255 when the machine does not say. */
export const onAcPower: Helper = () => {
  const folder = '/sys/class/power_supply';
  const read = (supply: string, file: string): string | undefined =>
    bestEffort(() => readOptional(`${folder}/${supply}/${file}`))?.trim();
  const mains = listFolder(folder).filter((supply) => read(supply, 'type') === 'Mains');
  return mains.length === 0 ? 255 : Number(!mains.some((supply) => read(supply, 'online') === '1'));
};
