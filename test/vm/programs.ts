/** What the virtual machines take from Debian. It is unpacked or built in .cache/, and never installed. */
import { existsSync } from 'node:fs';
import { cached } from '../support/cached';
import { shell } from './shell';

/** Where this machine gets Debian's packages. */
export function aptSources() {
  const sources = ['/etc/apt/sources.list.d/debian.sources', '/etc/apt/sources.list'].find(existsSync);
  return sources ? [sources] : [];
}

/** The path of what the shell text leaves as `made` in an empty folder. */
function madeByShell(name, text, ...args) {
  return cached(name, (work) => {
    shell(`cd "$1"; shift\n${text}`, work, ...args);
    return `${work}/made`;
  });
}

/** It has ext4 and NVMe built in, so it needs no initrd. */
export function kernel({ debian }) {
  return madeByShell(
    `vmlinuz-${debian}`,
    `apt-get download $(apt-cache depends linux-image-cloud-$1:$1 | sed -n 's/.*Depends: linux-image/linux-image/p')
    dpkg-deb --fsys-tarfile ./*.deb | tar -xO --wildcards '*/vmlinuz-*' >made`,
    debian,
  );
}

export function staticE2fsck({ debian }) {
  return madeByShell(
    `e2fsck-${debian}`,
    'apt-get download e2fsck-static:$1; dpkg-deb -x ./*.deb .; mv $(find . -type f -name e2fsck.static) made',
    debian,
  );
}

/** By their names in busybox's configuration. All of its applets would take three times as long to compile. */
const APPLETS = `ash sh_is_ash init halt poweroff reboot getty login su fsck mount umount swapon swapoff bb_sysctl dmesg
  hwclock hostname ip modprobe httpd wget syslogd logger tar gzip awk sed grep find xargs basename cat chgrp chmod chown
  chroot cmp cp cut date dd df dirname echo env expr false free head id install kill killall ln ls linux32 mkdir mkfifo
  mktemp mv nice pgrep pidof pkill printf ps pwd readlink realpath rm rmdir seq setsid sleep sort stat stty sync tail tee
  test test1 timeout touch tr true tty uname uniq unshare wc which`;
/** Line editing would write escape sequences among the console's lines, and musl has no utmp. */
const LEFT_OUT = 'FEATURE_EDITING FEATURE_UTMP FEATURE_WGET_HTTPS SHELL_HUSH';

const GET_BUSYBOX_SOURCE = `mkdir -p sources lists/partial
sed 's/^Types:.*/Types: deb-src/; s/^deb /deb-src /' "$sources" >"sources/\${sources##*/}"
apt="apt-get -q -o Dir::Etc::SourceList=/dev/null -o Dir::Etc::SourceParts=$PWD/sources -o Dir::State::Lists=$PWD/lists"
$apt -o Dir::Cache="$PWD" update
$apt -o Dir::Cache="$PWD" source --download-only busybox
mkdir source; tar -C source --strip-components=1 -xf busybox_*.orig.tar.bz2`;

/** musl's compiler sees no headers but musl's, so it is given the kernel's alone. */
const BUILD_BUSYBOX = `cd source; mkdir kernel
for name in linux asm asm-generic; do
  for folder in /usr/$cpu-linux-gnu/include /usr/include/$cpu-linux-gnu /usr/include; do
    if [ -d $folder/$name ]; then ln -s $folder/$name kernel/; break; fi
  done
done
make -s defconfig >/dev/null
printf '%s\\n' $applets >wanted
for name in $(sed -n 's/^IF_\\([A-Z0-9_]*\\)(.*/\\1/p' include/applets.h | grep -vxFf wanted) $left_out; do
  echo "s/^CONFIG_$name=y/# CONFIG_$name is not set/"
done | sed -i -f - .config
yes '' | make -s oldconfig >/dev/null
make -s -j"$(nproc)" CROSS_COMPILE=$cpu-linux-gnu- CC=$cpu-linux-musl-gcc EXTRA_CFLAGS="-w -isystem $PWD/kernel" busybox busybox.links
mkdir ../made; mv busybox busybox.links ../made`;

/**
 * A folder with a busybox that runs on musl, and `busybox.links`, the paths of its applets. Debian has no such build, and
 * the shell of its own prefers an applet to a program in PATH.
 */
export function muslBusybox({ debian, uname }) {
  return madeByShell(
    `busybox-musl-${debian}`,
    `cpu=$1 applets=$2 left_out=$3 sources=$4\n${GET_BUSYBOX_SOURCE}\n${BUILD_BUSYBOX}`,
    uname,
    APPLETS.toUpperCase(),
    LEFT_OUT,
    ...aptSources(),
  );
}
