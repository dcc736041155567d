import { basename } from 'node:path';
import { startScheduledBehind } from '../control/follow-up';
import { settingsOf } from '../formats/overrides';
import { UserError, messageOf } from '../model/errors';
import type { STATE_QUERIES } from '../model/programs';
import type { ServiceRecord } from '../model/state';
import { ServiceCgroups } from '../process/service-cgroups';
import { statusOf } from '../query/status';
import { reportStatus } from '../report/status';
import { MirrorReader } from '../store/mirror/reader';
import { requireOwnership } from '../store/ownership';
import { withoutRequest } from '../system/environment';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { ancestorsOf } from '../system/processes';
import type { Helper, HelperCall, HelperHost } from './relay/helper-call';

type StateWord = (typeof STATE_QUERIES)[number];

/** A query's 1 means no. */
const CANNOT_TELL = 2;

/** From the mirror, so that any user may ask. */
function recordOf(call: HelperCall, { workspace }: HelperHost, name?: string): ServiceRecord {
  const service = call.service(name || undefined);
  try {
    return new MirrorReader(workspace.root).glance(service);
  } catch (error) {
    throw new UserError(messageOf(error), CANNOT_TELL);
  }
}

export function asker(word: StateWord): Helper {
  return (call, host) => {
    const record = recordOf(call, host, call.args[0]);
    if (word === 'crashed' || word === 'failed') return Number(statusOf(host.workspace.root, record) !== word);
    if (word === 'hotplugged' || word === 'coldplugged') return Number(!record.hotplugged);
    return Number(word === 'wasinactive' ? !record.wasInactive : record.state !== word);
  };
}

export function marker(word: StateWord): Helper {
  return (call, host) => {
    const name = call.service(call.args[0]);
    const { store, services } = host.records();
    const path = store.get(name).path || host.workspace.files.find(name)?.path;
    if (!path) throw new UserError(`service \`${name}' does not exist`);
    if (word === 'hotplugged' || word === 'coldplugged') services.setFlag(name, 'hotplugged', path);
    else if (word === 'wasinactive') services.setFlag(name, 'wasInactive', path);
    else if (word === 'crashed') services.setFlag(name, 'markedCrashed', path);
    else if (word === 'failed') services.setFailure(name, 'a script marked it failed', path);
    else services.mark(name, word, `${call.name} in ${call.env.RC_SVCNAME ?? 'a script'}`, path);
    if (word === 'started')
      startScheduledBehind(host.workspace.root, store, name, withoutRequest(host.workspace.caller));
    return 0;
  };
}

/** What a script's default `status` prints. */
export const serviceStatus: Helper = (call, host) =>
  reportStatus(call.terminal, statusOf(host.workspace.root, recordOf(call, host, call.args[0])));

/** [SERVICE] DAEMON [INDEX] */
export const startedDaemon: Helper = (call, host) => {
  const words = [...call.args];
  const index = words.length > 1 && /^\d+$/.test(words.at(-1) ?? '') ? Number(words.pop()) : 0;
  const program = words.pop();
  if (program === undefined) throw new UserError('no daemon specified');
  const { daemons } = recordOf(call, host, words[0]);
  const candidates = index > 0 ? daemons.slice(index - 1, index) : daemons;
  return Number(!candidates.some(({ exec }) => exec !== undefined && (exec === program || basename(exec) === program)));
};

export const cgroupCleanup: Helper = async (call, host) => {
  const { workspace } = host;
  requireOwnership(workspace.root);
  const settings = settingsOf((name) => call.env[name] ?? workspace.config.values[name]);
  const killed = host.records().daemons.killsOf(call.service(), 'to empty its cgroup');
  if (await new ServiceCgroups(workspace).cleanUp(call.service(), settings, { caller: call.pid, killed })) return 0;
  throw new UserError(`processes are left in the cgroup of ${call.service()}`);
};

/** Ends the change of runlevel that this script is a part of. */
export const abort: Helper = (call, host) => {
  const changing = ancestorsOf(call.pid).find(({ pid }) => String(pid) === call.env.RC_PID);
  if (!changing) throw new UserError('no change of runlevel is running this script');
  call.terminal.error('Aborting the change of runlevel');
  if (changing.pid === process.pid) host.abort?.();
  else signalProcess(changing, SIGNAL.TERM);
  return 0;
};
