/** Gives a shell its script by descriptor, since anyone can read a command line. */
import { SCRIPT_SLOT, type Launch } from '../model/launch';
import { close, memoryFile } from './descriptors';
import { withRootLogsHeld } from './root-logs';

/** The descriptors, besides the standard ones, that every shell can name in a redirection. */
const NAMEABLE = [9, 8, 7, 6, 5, 4, 3];

/** Uses builtins alone, so it works in a bare chroot. The script is read whole and let go of before it runs. */
function readerOf(fd: number): string {
  const path = `/proc/self/fd/${fd}`;
  const [input, release] = NAMEABLE.includes(fd) ? [`<&${fd}`, `exec ${fd}<&-`] : [`<${path}`, `: >${path}`];
  const loop = `while IFS= read -r unitrc_line; do unitrc_text="$unitrc_text$unitrc_line\n"; done ${input}`;
  return `unitrc_text=; ${loop} || exit; ${release}; eval "unset unitrc_text unitrc_line; $unitrc_text"`;
}

/** A launch whose `script` has become a descriptor that none of its channels uses. `held` gets ours. */
function withScriptPassed(launch: Launch, held: number[]): Launch {
  const { script, channels = {} } = launch;
  if (script === undefined) return launch;
  const target = NAMEABLE.find((each) => !channels[each]) ?? Math.max(...Object.keys(channels).map(Number)) + 1;
  const fd = memoryFile(script.endsWith('\n') ? script : `${script}\n`);
  held.push(fd);
  return {
    ...launch,
    script: undefined,
    argv: launch.argv.map((word) => (word === SCRIPT_SLOT ? readerOf(target) : word)),
    channels: { ...channels, [target]: { kind: 'descriptor', fd } },
  };
}

/** Calls `spawn` with a launch that needs nothing more from us than the descriptors which stay open meanwhile. */
export async function withFilesPassed<T>(launch: Launch, spawn: (launch: Launch) => Promise<T>): Promise<T> {
  const held: number[] = [];
  try {
    return await spawn(withScriptPassed(withRootLogsHeld(launch, held), held));
  } finally {
    held.forEach(close);
  }
}
