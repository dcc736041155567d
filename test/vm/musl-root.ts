/** A root like Alpine's: busybox's init, shell and tools on musl, with no glibc and no service manager. */
import { readFileSync } from 'node:fs';
import { unpack } from '../support/download';
import { EmptyDisk } from './machine';
import { muslBusybox, staticE2fsck } from './programs';
import { shell } from './shell';

export const SERVICES = {
  // It keeps a file of the root open for writing.
  ticker: `#!/sbin/openrc-run
supervisor=supervise-daemon command=/bin/ticker
depend() { need localmount net; }`,
  // It forks by itself.
  syslog: `#!/sbin/openrc-run
command=/sbin/syslogd pidfile=/run/syslogd.pid
depend() { need localmount; after bootmisc; provide logger; }`,
  pages: `#!/sbin/openrc-run
command=/usr/sbin/httpd command_args="-f -p 127.0.0.1:8080 -h /srv/www" command_user=www:www
command_background=yes pidfile=/run/pages/pid
depend() { need net; use logger; }
start_pre() { checkpath -d -o www:www /run/pages; }`,
  web: `#!/usr/bin/env unitscript
command: /usr/sbin/httpd -f -p 127.0.0.1:80 -h /srv/www
need: net
user: www
capabilities: ^cap_net_bind_service
supervise: yes
sandbox: strict
ready: { http: "http://localhost/", timeout: 5m }
start timeout: 10m`,
  confined: `#!/usr/bin/env unitscript
command: /bin/probe /var/lib/confined
need: localmount
start check: done
start timeout: 10m
state directory: confined
sandbox: strict`,
};

/** Each attempt works for root outside a sandbox. The first is always allowed, and the last three are the filter's to refuse. */
const PROBE = `#!/bin/sh
cd "$1"; touch file
for attempt in 'chmod 644 file' 'touch /etc/probed' 'chmod 4644 file' 'unshare -U true' 'chroot / true'; do
  if $attempt 2>/dev/null; then echo allowed; else echo refused; fi
done >verdicts\n`;

export class MuslDisks extends EmptyDisk {
  usr = `${this.folder}/usr.img`;
  home = `${this.folder}/home.img`;
  images = [this.image, this.usr, this.home];

  /** The download is unpacked in /opt/unitrc. */
  constructor(test, architecture, download) {
    super(test);
    const busybox = muslBusybox(architecture);
    this.copy(`${busybox}/busybox`, '/bin/busybox');
    for (const path of readFileSync(`${busybox}/busybox.links`, 'utf8').trim().split('\n'))
      this.link('/bin/busybox', path);
    this.musl = `/lib/ld-musl-${architecture.uname}.so.1`;
    this.copy(this.musl, this.musl);
    this.copy(staticE2fsck(architecture), '/sbin/e2fsck');
    this.link('e2fsck', '/sbin/fsck.ext4');
    shell('cd "$1"; mkdir -p etc/apk home var/tmp; chmod 1777 tmp var/tmp', this.tree);
    unpack(download, `${this.tree}/opt/unitrc`);
    this.configure(architecture.console);
    this.addServices();
  }

  private configure(terminal) {
    const files = {
      'alpine-release': ['3.22.0'],
      passwd: ['root::0:0:root:/root:/bin/sh', 'www:*:82:82::/srv/www:/bin/false'],
      group: ['root:x:0:', 'tty:x:5:', 'www:x:82:', 'readers:x:83:www'],
      hosts: ['127.0.0.1 localhost'],
      fstab: [
        '/dev/nvme0n1 / ext4 noatime 0 1',
        '/dev/nvme0n2 /usr ext4 noatime 0 2',
        '/dev/nvme0n3 /home ext4 defaults 0 2',
      ],
      inittab: [
        '::sysinit:/sbin/openrc sysinit',
        '::sysinit:/sbin/openrc boot',
        '::wait:/sbin/openrc default',
        `${terminal}::respawn:/sbin/getty -n -l /bin/enter 0 ${terminal} dumb`,
        '::shutdown:/sbin/openrc shutdown',
      ],
    };
    for (const [name, lines] of Object.entries(files)) this.write(`/etc/${name}`, `${lines.join('\n')}\n`, 0o644);
    this.write('/bin/enter', '#!/bin/sh\nexport PATH=/usr/sbin:/usr/bin:/sbin:/bin PS1="ready# "\nexec /bin/sh -i\n');
    // As an initramfs leaves it.
    this.write(
      '/early',
      '#!/bin/sh\nmount -t devtmpfs dev /dev; mount -t ext4 -o ro /dev/nvme0n2 /usr; exec /sbin/init\n',
    );
  }

  private addServices() {
    for (const [name, text] of Object.entries(SERVICES)) this.write(`/srv/init.d/${name}`, `${text}\n`);
    this.write('/bin/ticker', '#!/bin/sh\nexec sleep 9999 3>>/var/log/ticks\n');
    this.write('/bin/probe', PROBE);
    this.write('/srv/www/index.html', 'hello\n', 0o644);
  }

  build() {
    this.moveToImage('/usr', this.usr, '32M');
    this.moveToImage('/home', this.home, '16M');
    super.build();
  }
}
