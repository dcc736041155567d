/** The world-readable copy of the store, in the layout that OpenRC's tools know. */
import { showsFailedStart, type Daemon, type ServiceRecord } from '../../model/state';
import { oldMirroredDaemon } from '../records/migrate-v3';

export const ACTIVE_STATES = ['starting', 'started', 'stopping', 'inactive'] as const;

/** Folders of links that stand beside the state. */
export const MARKS = {
  hotplugged: (record: ServiceRecord) => record.hotplugged,
  broughtalong: (record: ServiceRecord) => record.broughtAlong,
  fromrunlevel: (record: ServiceRecord) => record.fromRunlevel,
  wasinactive: (record: ServiceRecord) => record.wasInactive,
  crashed: (record: ServiceRecord) => record.markedCrashed,
  startfailed: showsFailedStart,
  failed: (record: ServiceRecord) => record.failure !== undefined,
};

export const SERVICE_FOLDERS = [...ACTIVE_STATES, ...Object.keys(MARKS), 'scheduled', 'options', 'daemons'];

/** It names the format of the store, since a user who cannot migrate the mirror may read it after an upgrade. */
const OWN_LINE = 'unitrc3=';

export function daemonFileName(index: number): string {
  return String(index + 1).padStart(3, '0');
}

/** Arguments may hold a password, which a daemon can wipe from its command line but not from our files. */
export function withoutArguments(daemon: Daemon): Daemon {
  return daemon.argv.length > 1 ? { ...daemon, argv: daemon.argv.slice(0, 1), lacksArguments: true } : daemon;
}

/** OpenRC's lines, then one of ours that holds the whole record. */
export function formatDaemon(daemon: Daemon): string {
  const lines = [
    `exec=${daemon.exec ?? ''}`,
    ...daemon.argv.map((argument, index) => `argv_${index}=${argument}`),
    `pidfile=${daemon.pidfile ?? ''}`,
    OWN_LINE + JSON.stringify(daemon),
  ];
  return `${lines.map((line) => line.replaceAll('\n', ' ')).join('\n')}\n`;
}

/** Reads a file that OpenRC wrote, too. */
export function parseDaemon(text: string): Daemon {
  const own = text.indexOf(`\n${OWN_LINE}`);
  try {
    if (own >= 0) return JSON.parse(text.slice(own + 1 + OWN_LINE.length)) as Daemon;
    const migrated = oldMirroredDaemon(text);
    if (migrated) return migrated;
  } catch {
    // Cut short by a full disk: the lines before it still find the daemon.
  }
  const values = (key: string): string[] =>
    [...text.matchAll(new RegExp(`^${key}=(.+)$`, 'gm'))].map((match) => match[1] as string);
  return { kind: 'foreign', exec: values('exec')[0], argv: values('argv_\\d+'), pidfile: values('pidfile')[0] };
}
