/** The least that a Node process could take for the unitscripts: it launches their programs, and does nothing else. */
import { NO_CHANNELS } from '../src/model/launch';
import { spawn } from '../src/system/spawn';
import { UNIT_PROGRAM } from './workload';

const argv = ['/bin/sh', '-c', UNIT_PROGRAM];
const launches = Array.from({ length: Number(process.argv[2]) }, () =>
  spawn({ program: '/bin/sh', argv, env: {}, newSession: true, channels: NO_CHANNELS }),
);
void Promise.all(launches).then(() => process.exit(0));
