import { UserError } from '../model/errors';
import { HELPERS, STATE_QUERIES, type HelperName } from '../model/programs';
import type { Helper } from './relay/helper-call';

type Loader = () => Promise<Helper>;
type StateHelper = `${'' | 'mark_'}service_${(typeof STATE_QUERIES)[number]}`;

const states = () => import('./states');
const values = () => import('./values');
const files = () => import('./files');
const machine = () => import('./machine');

/** Each is loaded when it is first called. */
const LOADERS: Record<Exclude<HelperName, StateHelper>, Loader> = {
  'start-stop-daemon': async () => (await import('./daemon-tools/start-stop-daemon')).startStopDaemon,
  'supervise-daemon': async () => (await import('./daemon-tools/supervise-daemon')).superviseDaemon,
  checkpath: async () => (await import('./checkpath')).checkpath,
  service_status: async () => (await states()).serviceStatus,
  service_started_daemon: async () => (await states()).startedDaemon,
  cgroup_cleanup: async () => (await states()).cgroupCleanup,
  'rc-abort': async () => (await states()).abort,
  service_get_value: async () => (await values()).getValue,
  get_options: async () => (await values()).getValue,
  service_set_value: async () => (await values()).setValue,
  save_options: async () => (await values()).setValue,
  service_export: async () => (await values()).exportVariables,
  shell_var: async () => (await values()).shellVar,
  ewaitfile: async () => (await files()).waitForFiles,
  is_newer_than: async () => (await files()).isNewerThan,
  is_older_than: async () => (await files()).isOlderThan,
  'unitrc-await': async () => (await files()).awaitCommand,
  esyslog: async () => (await machine()).esyslog,
  get_bootparam: async () => (await machine()).hasBootParameter,
  get_bootparam_value: async () => (await machine()).bootParameterValue,
  on_ac_power: async () => (await machine()).onAcPower,
  mountinfo: async () => (await import('./mountinfo')).mountinfo,
  is_net_fs: async () => (await import('./mountinfo')).isNetFs,
  is_union_fs: async () => (await import('./mountinfo')).isUnionFs,
  do_unmount: async () => (await import('./unmount')).doUnmount,
  seedrng: async () => (await import('./seedrng')).seedrng,
  swclock: async () => (await import('./swclock')).swclock,
  'sysv-initctl': async () => (await import('./sysv-initctl')).sysvInitctl,
  'unitrc-binfmt': async () => (await import('./binfmt')).registerFormats,
  fstabinfo: async () => (await import('./fstabinfo')).fstabinfo,
  kill_all: async () => (await import('./kill-all')).killAll,
  'unitrc-save-cache': async () => (await import('./save-cache')).saveCache,
};

export async function loadHelper(name: string): Promise<Helper> {
  if (!HELPERS.includes(name as HelperName)) throw new UserError('there is no helper of this name');
  if (name in LOADERS) return LOADERS[name as keyof typeof LOADERS]();
  const state = STATE_QUERIES.find((each) => name.endsWith(`service_${each}`)) as (typeof STATE_QUERIES)[number];
  return (await states())[name.startsWith('mark_') ? 'marker' : 'asker'](state);
}
