import { copyFileSync, readFileSync } from 'node:fs';
import { stateFoldersOf } from '../../src/roots/state-folders';
import { TemporaryFolder } from '../support/project';
import { eventually, killIfThere, launch, processesWhose } from '../support/run';

/** A temporary folder for projects, where commands run with no RC_ROOT. `nap` is a `sleep` of its own. */
export class Folder extends TemporaryFolder {
  nap = this.path('nap');

  constructor(test) {
    super();
    copyFileSync('/bin/sleep', this.nap);
    test.after(async () => {
      const states = stateFoldersOf(process.getuid()).filter(({ claim }) => claim?.path.startsWith(`${this.root}/`));
      for (const { path, claim } of states)
        await this.run('.', ['openrc', 'shutdown'], { RC_ROOT: claim.path, RC_SVCDIR: path });
      this.naps().forEach(killIfThere);
      await this.remove(states.map(({ path }) => path));
    });
  }

  write(name, text, mode = 0o644) {
    super.write(name, text, mode);
  }

  /** The lines of a file, sorted, once it has that many. */
  async lines(name, count) {
    const read = () => readFileSync(this.path(name), { encoding: 'utf8', flag: 'a+' }).split('\n').filter(Boolean);
    await eventually(() => read().length >= count);
    return read().sort();
  }

  /** Runs a command line in one of its folders, as a shell would. */
  run(folder, line, env = {}) {
    const [command, ...args] = Array.isArray(line) ? line : line.split(' ');
    const cwd = this.path(folder);
    return launch(command, args, { cwd, env: { ...this.env, PWD: cwd, ...env } }).done;
  }

  /** The same, with the folder as RC_ROOT. */
  rc(folder, line, env = {}) {
    return this.run('.', line, { RC_ROOT: this.path(folder), ...env });
  }

  /** The services that are started. */
  async started(folder) {
    const { services } = JSON.parse((await this.rc(folder, 'rc-status --json')).stdout);
    return services.flatMap(({ name, state }) => (state === 'started' ? [name] : [])).join(' ');
  }

  naps() {
    return processesWhose('cmdline', (line) => line.startsWith(`${this.nap}\0`));
  }
}
