/** The download of `npm run release`. test/vm boots from the same one. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { before, describe, it } from 'node:test';
import { builtDownload, downloadName, unpack } from '../support/download';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { run } from '../support/run';
import { documentedLine, freshClone, newFolder } from './support';

const FILE = `${downloadName()}.tar.gz`;
const STAND_IN_PAM = `${__dirname}/stand-in-pam.c`;

async function must(line, cwd, ...args) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_TEST|INIT_CWD)/.test(name)),
  );
  const { status, stdout, output } = await run('sh', ['-ec', line, ...args], { cwd, env });
  assert.equal(status, 0, `${line}\n${output}`);
  return stdout;
}

/** Debian's busybox with its libraries in /tools, where no other program looks for them. */
async function rootWithoutLibc(name) {
  const root = newFolder(name);
  for (const folder of ['bin', 'dev', 'etc', 'proc', 'run', 'tools']) mkdirSync(`${root}/${folder}`);
  await must(
    `cp "$(command -v busybox)" bin/busybox
    cp $(ldd bin/busybox | grep -o '/[^ ]*') tools
    patchelf --set-interpreter "/$(echo tools/ld-*)" --force-rpath --set-rpath /tools bin/busybox
    for name in $(busybox --list | grep -v -x -E 'busybox|start-stop-daemon'); do ln -s busybox "bin/$name"; done
    mkdir -m 1777 -p tmp var/tmp`,
    root,
  );
  return root;
}

function runInRoot(root, scenario) {
  cpSync(scenario, `${root}/scenario`);
  const enter = `mount --rbind /dev "$0/dev"
      mount --bind -o ro "$0/opt/unitrc" "$0/opt/unitrc"
      exec env -i PATH=/sbin:/bin:/usr/bin "$(command -v chroot)" "$0" /bin/sh /scenario`;
  const command = ['-k', '2', '240', `${CHECKOUT}/test/throwaway`, '--', 'sh', '-ec', enter, root];
  return run('timeout', command, { env: { PATH: '/usr/sbin:/usr/bin:/sbin:/bin' } });
}

describe('the download', { ...needsThrowaway('git', 'busybox', 'patchelf', 'setpriv'), concurrency: 2 }, () => {
  let download;
  before(() => (download = builtDownload()));

  it('is the same when another clone builds it, with another umask', async () => {
    const clone = freshClone('release-clone');
    // Links to the files, since esbuild would name a linked folder by its real path.
    await must('cp -al "$0/node_modules/." node_modules || cp -a "$0/node_modules/." node_modules', clone, CHECKOUT);
    // This spares the compiling of what only a checkout uses.
    cpSync(`${CHECKOUT}/dist/native`, `${clone}/dist/native`, { recursive: true });
    await must(`umask 077; export TZ=Asia/Tokyo\n${documentedLine('writes the download to release/')}`, clone);
    await must(`sha256sum --check ${FILE}.sha256`, `${clone}/release`);
    await must('cmp "$0" "$1"', clone, download, `release/${FILE}`);
  });

  it('is one folder of at most 60 MB, with a licence for all that it copies', () => {
    assert.ok(statSync(download).size <= 60e6);
    const folder = newFolder('listed');
    execFileSync('tar', ['-xf', download, '-C', folder]);
    assert.deepEqual(readdirSync(folder), [downloadName()]);
    const license = (name) => readFileSync(`${folder}/${downloadName()}/share/licenses/${name}`, 'utf8');
    assert.match(license('ORIGINS.txt'), /^glibc\/libc\.so\.6: the source package glibc \d/m);
    assert.doesNotMatch(license('ORIGINS.txt'), /unknown/);
    assert.match(license('node.txt'), /Node\.js/);
    assert.match(license('LGPL-2.1.txt'), /LESSER GENERAL PUBLIC LICENSE/);
  });

  it("runs on the machine's glibc, through a link, and wherever it is unpacked", async () => {
    const folder = newFolder('places');
    const home = `${folder}/my releases/releases/${downloadName()}`;
    unpack(download, home);
    symlinkSync(`${home}/bin/unitrc`, `${folder}/unitrc`);
    writeFileSync(`${folder}/unitrc.yaml`, 'services:\n  nap:\n    command: /bin/sleep 300\n');
    const supervisor = await must(
      `export RC_ROOT=$PWD; trap './unitrc down >&2; rm -r "$(readlink .rc/state)"' EXIT; ./unitrc up -d >&2
      read -r pid _ <.rc/supervisor || true; readlink -v "/proc/$pid/exe"`,
      folder,
    );
    assert.equal(supervisor, `${home}/node\n`);
    assert.match(await must('mv "$0" "a:b"; "./a:b/bin/unitrc" --version', folder, home), /unitrc/);
  });

  it('runs services in a root with no other C library', async () => {
    const root = await rootWithoutLibc('no-libc');
    unpack(download, `${root}/opt/unitrc`);
    const scenario = `${__dirname}/without-libc`;
    const { stdout, stderr } = await runInRoot(root, `${scenario}.sh`);
    assert.equal(stdout, readFileSync(`${scenario}.txt`, 'utf8'), `${stdout}\n${stderr}`);
  });

  it('runs in a root with only the parts of glibc that busybox needs', async () => {
    const root = newFolder('part-of-glibc');
    unpack(download, `${root}/opt/unitrc`);
    await must(`cp --parents $(ldd "$(command -v busybox)" | grep -o '/[^ ]*') .`, root);
    assert.match(await must('PATH=$PATH:/usr/sbin chroot . /opt/unitrc/bin/unitrc --version', root), /unitrc/);
  });

  it('opens a PAM session in a root with musl', needsThrowaway('musl-gcc'), async () => {
    const root = await rootWithoutLibc('musl');
    unpack(download, `${root}/opt/unitrc`);
    await must('mkdir lib; cp /lib/ld-musl-* lib; musl-gcc -shared -fPIC -o lib/libpam.so.0 "$0"', root, STAND_IN_PAM);
    const { stdout, stderr } = await runInRoot(root, `${__dirname}/pam-on-musl.sh`);
    assert.equal(stdout, 'openrc-user alice\nopen session\ntwo words, 777 files\nclose session\n', stderr);
  });

  it('refuses what is no Node for Linux', async () => {
    const out = newFolder('refused');
    for (const [node, message] of [
      [`${out}/missing`, /cannot read .*missing/],
      [`${CHECKOUT}/README.md`, /README\.md is not an executable for Linux/],
      ['/bin/true', /true does not run as a Node/],
    ]) {
      const args = ['--import', 'tsx', 'scripts/release.ts', '--node', node, '--out', out];
      const { status, stderr } = await run(process.execPath, args, { cwd: CHECKOUT });
      assert.equal(status, 1);
      assert.match(stderr, message);
    }
    assert.deepEqual(readdirSync(out), []);
  });
});
