/** A disk image with unitrc on it, and QEMU to boot it. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { CHECKOUT } from '../support/requirements';
import { eventually, launch } from '../support/run';
import { ARCHITECTURES } from './architectures';
import { kernel } from './programs';
import { shell } from './shell';

/** What every virtual machine takes, but for its emulator. */
export const DISK_TOOLS = ['mke2fs', 'e2fsck', 'debugfs', 'apt-get', 'dpkg-deb'];
export const TOOLS = [...DISK_TOOLS, ARCHITECTURES.x64.emulator, 'busybox', 'agetty', 'fsck'];
/** With fixed addresses, QEMU translates a program's code once and not for each process. */
const FOR_EMULATION = 'norandmaps nokaslr mitigations=off init_on_alloc=0 cryptomgr.notests no_timer_check';

/** Under `unshare -r`, the files of an ordinary user become root's. */
function makeImage(folder, image, size) {
  const asRoot = process.getuid() === 0 ? '' : 'unshare -r';
  shell(`${asRoot} mke2fs -q -t ext4 -d "$1" "$2" "$3"`, folder, image, size);
}

/** A root file system: a tree of files, and then an image of it. */
export class EmptyDisk {
  folder = mkdtempSync(join(tmpdir(), 'unitrc-vm-'));
  tree = `${this.folder}/tree`;
  image = `${this.folder}/root.img`;

  constructor(test) {
    test.after(() => rmSync(this.folder, { recursive: true, force: true }));
    for (const name of ['bin', 'sbin', 'dev', 'proc', 'sys', 'run', 'tmp', 'root', 'var/log'])
      mkdirSync(`${this.tree}/${name}`, { recursive: true });
  }

  copy(source, path) {
    mkdirSync(dirname(this.tree + path), { recursive: true });
    copyFileSync(source, this.tree + path);
  }

  write(path, text, mode = 0o755) {
    mkdirSync(dirname(this.tree + path), { recursive: true });
    writeFileSync(this.tree + path, text, { mode });
  }

  link(target, path) {
    mkdirSync(dirname(this.tree + path), { recursive: true });
    rmSync(this.tree + path, { force: true });
    symlinkSync(target, this.tree + path);
  }

  enable(runlevel, ...names) {
    for (const name of names) this.link(`/etc/init.d/${name}`, `/etc/runlevels/${runlevel}/${name}`);
  }

  /** For a folder that is a file system of its own. */
  moveToImage(path, image, size) {
    makeImage(this.tree + path, image, size);
    shell('rm -r "$1"; mkdir "$1"', this.tree + path);
  }

  build() {
    makeImage(this.tree, this.image, '600M');
  }
}

/** A root file system of busybox, Node, a few of this machine's tools, and an installation of the build. */
export class Disk extends EmptyDisk {
  constructor(test) {
    super(test);
    for (const name of ['busybox', 'agetty', 'fsck', 'e2fsck'])
      this.addProgram(shell('command -v "$1"', name).trim(), `/${name === 'busybox' ? 'bin' : 'sbin'}/${name}`);
    this.link('e2fsck', '/sbin/fsck.ext4');
    this.addLibrariesOf(process.execPath);
    execFileSync(`${CHECKOUT}/dist/bin/unitrc`, ['install', '--destdir', this.tree]);
    for (const applet of shell('busybox --list').trim().split('\n'))
      if (!['bin', 'sbin'].some((folder) => existsSync(`${this.tree}/${folder}/${applet}`)))
        this.link('busybox', `/bin/${applet}`);
    // Debian's busybox shell prefers its own applets, start-stop-daemon among them, to what is in PATH.
    rmSync(`${this.tree}/bin/sh`);
    this.addProgram(realpathSync('/bin/sh'), '/bin/sh');
    this.write('/etc/passwd', 'root::0:0:root:/root:/bin/sh\nnobody:*:65534:65534::/:/bin/false\n');
    this.write('/etc/group', 'root:x:0:\ntty:x:5:\nnogroup:x:65534:\n');
  }

  addProgram(source, path) {
    this.copy(source, path);
    this.addLibrariesOf(source);
  }

  addLibrariesOf(program) {
    for (const library of shell('ldd "$1" || true', program).match(/\/\S+/g) ?? []) this.copy(library, library);
  }
}

/** With the journal still to be replayed, it was not unmounted, though e2fsck might find nothing else. */
export function assertClean(image) {
  assert.doesNotMatch(
    shell('debugfs -R stats "$1"', image),
    /needs_recovery|not clean|orphan inode/,
    `${image} is dirty`,
  );
  shell('e2fsck -fn "$1"', image);
}

/** Beyond what fsck repairs unasked. */
export function damage(image) {
  shell('printf "clri <2>\\nssv state 0\\n" | debugfs -w -f - "$1"', image);
}

export class Machine {
  /** How much of the console has been read. */
  private position = 0;

  constructor(test, images, parameters, { architecture = ARCHITECTURES.x64, megabytes = 512 } = {}) {
    const disks = images.flatMap((image, index) => [
      ...['-drive', `file=${image},format=raw,if=none,id=disk${index},cache=unsafe`],
      ...['-device', `nvme-ns,drive=disk${index},nsid=${index + 1}`],
    ]);
    this.qemu = launch(
      architecture.emulator,
      [
        ...architecture.board,
        ...['-nodefaults', '-display', 'none', '-serial', 'mon:stdio', '-no-reboot', '-m', `${megabytes}`],
        ...['-device', 'nvme,serial=unitrc', ...disks, '-kernel', kernel(architecture)],
        ...[
          '-append',
          `root=/dev/nvme0n1 rootwait ro console=${architecture.console} quiet panic=-1 TERM=dumb ${FOR_EMULATION} ${parameters}`,
        ],
      ],
      { stdio: 'pipe' },
    );
    this.qemu.done.then(() => (this.isOff = true));
    test.after(() => this.qemu.child.kill('SIGKILL'));
    if (process.env.UNITRC_TEST_CONSOLE)
      this.qemu.child.stdout.on('data', (text) => appendFileSync(process.env.UNITRC_TEST_CONSOLE, text));
  }

  get console() {
    return this.qemu.seen.output.replaceAll('\r', '');
  }

  /** Waits for the pattern, past what earlier calls have read. Returns the match. */
  async expect(pattern) {
    const look = () => pattern.exec(this.console.slice(this.position));
    await eventually(() => look() || this.isOff, 600_000).catch(() => {});
    const match = look();
    if (!match) throw new Error(`the console never showed ${pattern}:\n${this.console.slice(-6000)}`);
    this.position += match.index + match[0].length;
    return match;
  }

  type(line) {
    this.qemu.child.stdin.write(`${line}\n`);
  }

  /** Through QEMU's monitor, which shares the serial line. */
  pressCtrlAltDel() {
    this.qemu.child.stdin.write('\x01csendkey ctrl-alt-delete\n\x01c');
  }

  /** Runs a command line in the shell at the console, and returns what it printed. */
  async run(line) {
    this.type(`echo "<""<<"; ${line}; echo ">"">>"`);
    return (await this.expect(/<<<\n([^]*?)>>>\n/))[1];
  }
}
