import { Project } from '../support/project';
import { eventually } from '../support/run';

/** `up` runs it as a terminal would: in a process group of its own, and with no RC_ROOT. */
export function setUp(test) {
  const launched = [];
  // Before the project's own clearing up.
  test.after(() => launched.forEach(({ child }) => child.kill('SIGKILL')));
  const project = new Project(test);
  const up = (...args) => {
    const running = project.launch('unitrc', ['up', ...args], { detached: true, env: { RC_ROOT: undefined } });
    launched.push(running);
    return {
      ...running,
      shows: (pattern) => eventually(() => pattern.exec(running.seen.output)),
      pressCtrlC: () => process.kill(-running.child.pid, 'SIGINT'),
    };
  };
  return { project, up };
}

/** A shell command that waits for a file in the project's folder. */
export const until = (file) => `until [ -e "$RC_ROOT/${file}" ]; do sleep 0.02; done`;
