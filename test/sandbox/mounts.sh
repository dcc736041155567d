# The innermost path decides, through links and other mounts, and the machine's own mounts never change.
# confined TITLE SANDBOX PROBE [KEY]...: runs a shell line in a one-shot with that sandbox, and prints what it says.
confined() {
  echo "== $1"
  printf '%s\n' 'start check: done' 'output log: /t/report' "sandbox: $2" "program: |" "  . /t/probes; $3; true" "${@:4}" | unit app
  : >/t/report; chmod 666 /t/report
  rc-service app start >/t/said 2>&1 || grep -o 'cannot .*' /t/said | head -n 1
  quietly rc-service app stop; cat /t/report
}
file /t/probes <<'END'
writes() { for path; do touch "$path/made" 2>/dev/null && echo "writes $path"; done; }
reads() { for path; do cat "$path" >/dev/null 2>&1 && echo "reads $path"; done; }
runs() { for path; do "$path" 2>/dev/null && echo "runs $path"; done; }
END
mkdir -p /srv/{disk,frozen,hidden/inner,real,own,source/{sub,open},bin} "/srv/a b"/{shut/open,disk} /home/someone/{data,mail}
for point in /srv/disk "/srv/a b/disk" /srv/source/sub; do mount -t tmpfs tmpfs "$point"; done
mount -t tmpfs -o ro tmpfs /srv/frozen
touch /srv/{key,hidden/inner/key,source/file,source/sub/file} /home/someone/{data,mail}/file /tmp/outside
ln -s real /srv/link; ln -s /srv/real /home/someone/link
cp /bin/true /srv/bin/true; cp /bin/true /srv/true
mount --make-rshared /
mounts=$(cat /proc/self/mountinfo)

confined 'nested paths and mounts' \
  '{protect system: strict, writable paths: [/srv/a b/shut/open, /srv/a b, /srv/frozen], read-only paths: [/srv/a b/shut]}' \
  'writes /srv /srv/disk /run /srv/frozen "/srv/a b" "/srv/a b/disk" "/srv/a b/shut" "/srv/a b/shut/open" /dev/shm'
confined 'a link' '{protect system: strict, writable paths: [/srv/link]}' 'writes /srv /srv/link /srv/real'
confined 'a link to what is read-only' '{read-only paths: [/srv/link]}' 'writes /srv /srv/link /srv/real'
confined 'the working directory' '{read-only paths: [/srv]}' 'writes . ..' 'working directory: /srv/real'
confined 'hidden paths' \
  '{inaccessible paths: [/srv/key, /srv/hidden, -/srv/absent], writable paths: [/srv/hidden/inner]}' \
  'reads /srv/key /srv/hidden/inner/key /srv/source/file; writes /srv/hidden'
confined 'what shows through' \
  '{protect home: tmpfs, private tmp: yes, read-only paths: [/home/someone/data], writable paths: [/home/someone/link]}' \
  'reads /home/someone/*/file /tmp/outside; writes /home /home/someone /home/someone/data /home/someone/link /tmp'
confined 'binds' \
  '{bind read-only paths: [/srv/source:/srv/new/one, /srv/key:/srv/new/key], writable paths: [/srv/new/one/open],
    bind paths: [/srv/source:/srv/new/two:norbind, -/srv/absent:/srv/new/three]}' \
  'reads /srv/new/key /srv/new/*/file /srv/new/*/sub/file; writes /srv/new/one /srv/new/one/* /srv/new/two /srv/new/three'
confined 'a temporary file system' \
  '{temporary file systems: ["/srv:ro,size=1m", /opt], bind paths: [/srv/source/open]}' \
  'find /srv -type d; writes /srv /srv/source /srv/source/open /opt'
verdict test -e /opt/made
confined 'an empty root' \
  '{temporary file systems: ["/:ro"], read-only paths: [/usr, /bin, /lib, -/lib64, /t/probes], private devices: yes}' \
  'reads /etc/passwd /srv/key /bin/sh; writes /' 'working directory: /'
confined 'root under strict' strict 'mount -o remount,bind,rw /; umount /tmp; writes /srv /proc/1/root/srv; reads /tmp/outside; echo ran'
confined 'programs' '{no exec paths: [/srv], exec paths: [/srv/bin]}' 'runs /srv/true /srv/bin/true'
confined 'a mount of its own' '{private mounts: yes}' 'mount -t tmpfs tmpfs /srv/real && echo mounts'

mkdir -p /srv/jail/{etc,var/real,tmp,t}; ln -s /var/real /srv/jail/link; cp /t/probes /srv/jail/t; : >/srv/jail/t/report
for name in bin lib lib64; do ln -s usr/$name /srv/jail/$name; done
confined 'a chroot' \
  '{protect system: strict, private devices: yes, bind read-only paths: [/usr], writable paths: [+/link]}' \
  'writes / /etc /var/real /usr' 'chroot: /srv/jail'
cat /srv/jail/t/report

confined 'a missing path' '{protect system: strict, writable paths: [/srv/absent]}' 'echo ran'
confined 'a missing path to hide' '{inaccessible paths: [/srv/absent]}' 'echo ran'
confined 'a wrong option' '{temporary file systems: ["/opt:size=much"]}' 'echo ran'
chown nobody /srv/own; ln -s /etc /srv/own/data; chown -h nobody /srv/own/data
confined "another user's link" '{protect system: strict, writable paths: [/srv/own/data]}' 'echo ran'
ln -s /etc/planted /srv/own/point; ln -s /home/someone/mail /srv/own/shown; chown -h nobody /srv/own/{point,shown}
confined "a mount point behind another user's link" '{temporary file systems: [/srv/own/point]}' 'echo ran'
confined "a bind on another user's link" '{bind paths: [/srv/real:/srv/own/data]}' 'echo ran'
verdict test -e /etc/planted
confined "another user's link to what is hidden" '{protect home: tmpfs, read-only paths: [/srv/own/shown]}' 'echo ran'
confined 'a hidden path that is also listed' '{protect home: yes, read-only paths: [/home]}' 'reads /home/someone/mail/file; echo ran'
for preset in basic strict; do
  confined "our own state under $preset" $preset 'reads /run/openrc/private/state.db /run/openrc/softlevel'
done
echo 'touch /srv/real/escaped 2>/dev/null; export FROM=script' >/home/someone/env.sh
confined 'an env script' strict 'echo "$FROM"' 'env scripts: /home/someone/env.sh'
verdict test -e /srv/real/escaped

echo "== a log behind a link that the service has made"
ln -s /etc/target /srv/real/log
printf '%s\n' 'start check: done' 'output log: /srv/real/log' 'program: echo ran' \
  'sandbox: {protect system: strict, writable paths: [/srv/real]}' | unit app
verdict rc-service app start; verdict test -e /etc/target
[ "$(cat /proc/self/mountinfo)" = "$mounts" ] && echo "the same mounts"
