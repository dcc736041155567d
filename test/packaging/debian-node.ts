/** Debian 13 with its own Node, which is built on shared libraries and reads JavaScript files of other packages. */
import assert from 'node:assert/strict';
import { debianArchive } from '../support/debian-archive';
import { CHECKOUT } from '../support/requirements';
import { run } from '../support/run';
import { newFolder } from './support';

async function must(program, ...args) {
  const { status, output } = await run(program, args);
  assert.equal(status, 0, output.slice(-3000));
}

/** Runs shell text in that system, inside a throwaway. The package is at /opt/unitrc. */
export async function onDebianNode(unitrcPackage, text) {
  const archive = await debianArchive('debian-node', 'trixie', ['--include=nodejs']);
  const root = newFolder('debian');
  await must('tar', '-C', root, '--numeric-owner', '-xf', archive);
  await must('cp', '-a', unitrcPackage, `${root}/opt/unitrc`);
  const enter = `mount --bind "$0" "$0"
    for folder in proc dev sys run; do mount --rbind /$folder "$0/$folder"; done
    exec env -i PATH=/usr/sbin:/usr/bin chroot "$0" sh -ec "$1"`;
  return run('timeout', ['-k', '2', '240', `${CHECKOUT}/test/throwaway`, '--', 'sh', '-ec', enter, root, text]);
}
