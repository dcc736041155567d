/** A real Debian root that boots with sysvinit and Debian's OpenRC, on three disks. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { debianArchive } from '../support/debian-archive';
import { CHECKOUT } from '../support/requirements';
import { aptSources } from './programs';
import { shell } from './shell';

const PACKAGES = [
  ...['sysvinit-core', 'initscripts', 'openrc', 'udev', 'rsyslog', 'cron', 'openssh-server', 'nginx-light'],
  // Debian 12 keeps rsyslog's init script in this one.
  'orphan-sysvinit-scripts',
  ...['e2fsprogs', 'ifupdown', 'procps'],
  // For Node, and for memcached.
  ...['libstdc++6', 'libatomic1', 'libevent-2.1-7', 'libsasl2-2', 'perl'],
];
/** These wait in /debs, since the machine has no network. */
const TO_INSTALL_LATER = ['openrc', 'dpkg', 'init-system-helpers', 'memcached'];

function cachedArchive() {
  const download = `APT_CONFIG=$MMDEBSTRAP_APT_CONFIG apt-get download ${TO_INSTALL_LATER.join(' ')}`;
  const options = [
    `--include=${PACKAGES.join(',')}`,
    ...['doc', 'locale'].map((folder) => `--dpkgopt=path-exclude=/usr/share/${folder}/*`),
    `--customize-hook=mkdir "$1/debs" && cd "$1/debs" && ${download}`,
  ];
  return debianArchive('debian', 'bookworm', options, aptSources());
}

/** Each LSB script reports its start and its stop on the console, which works on a read-only root too. */
const TRACING = `case $0:$1 in /etc/init.d/*:start | /etc/init.d/*:stop) echo "<$1 \${0##*/}>" >/dev/console ;; esac\n`;

export class DebianDisks {
  folder = mkdtempSync(join(tmpdir(), 'unitrc-debian-'));
  tree = `${this.folder}/tree`;
  images = { root: `${this.folder}/root.img`, var: `${this.folder}/var.img`, home: `${this.folder}/home.img` };

  async build() {
    const { tree, images } = this;
    shell('mkdir "$1"; tar -C "$1" --numeric-owner -xf "$2"', tree, await cachedArchive());
    // It stands for the package that npm would have installed, and brings its Node.
    shell('"$1/dist/bin/unitrc" install --destdir "$2/opt/unitrc"', CHECKOUT, tree);

    const write = (path, text) => writeFileSync(tree + path, text, { mode: 0o755 });
    write(
      '/etc/fstab',
      '/dev/nvme0n1 / ext4 defaults 0 1\n/dev/nvme0n2 /var ext4 defaults 0 2\n/dev/nvme0n3 /home ext4 defaults 0 2\n',
    );
    write('/etc/hostname', 'testbox\n');
    write('/etc/hosts', '127.0.0.1 localhost testbox\n');
    write('/etc/network/interfaces', 'auto lo\niface lo inet loopback\n');
    write('/usr/local/bin/enter', '#!/bin/sh\nexport PATH=/usr/sbin:/usr/bin PS1="ready# "\ncd /\nexec /bin/sh -i\n');
    write('/lib/lsb/init-functions.d/99-tracing', TRACING);
    shell(
      `sed -i '/getty/d' "$1/etc/inittab"; echo "$2" >>"$1/etc/inittab"; sed -i 's/^root:[^:]*/root:/' "$1/etc/shadow"`,
      tree,
      'T0:23:respawn:/sbin/getty --noclear --skip-login --login-program /usr/local/bin/enter ttyS0 115200 dumb',
    );

    for (const [name, size] of [
      ['var', '200M'],
      ['home', '16M'],
    ])
      shell('mke2fs -q -t ext4 -d "$1" "$2" "$3"; rm -r "$1"; mkdir "$1"', `${tree}/${name}`, images[name], size);
    shell('mke2fs -q -t ext4 -d "$1" "$2" 1G', tree, images.root);
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
