# Devices, /proc, the network, users and the host name; an ordinary user's sandbox; and a kernel that refuses a part.
# needs: python3 setpriv script ipcmk
# confined TITLE SANDBOX PROBE [KEY]...: runs a shell line in a one-shot with that sandbox, and prints what it says.
# $caller goes before each command, and the service into $services.
caller=() rc=(rc-service) services=/etc/init.d
confined() {
  echo "== $1"
  printf '%s\n' '#!/usr/bin/env unitscript' 'start check: done' 'output log: /t/report' "sandbox: $2" \
    "program: |" "  $3; true" "${@:4}" | file $services/app
  : >/t/report; chmod 666 /t/report
  "${caller[@]}" "${rc[@]}" app start >/t/said 2>&1 || grep -o 'cannot .*' /t/said | head -n 1
  quietly "${caller[@]}" "${rc[@]}" app stop; cat /t/report
}
file /t/loopback <<'END'
#!/usr/bin/python3
import socket
server = socket.create_server(('127.0.0.1', 7000)); socket.create_connection(('127.0.0.1', 7000)); print('a loopback of its own')
END
# The service logs once, and again after a new syslog daemon has replaced the socket.
file /t/syslogd <<'END'
#!/usr/bin/python3
import os, socket
for turn in 'first', 'second':
    server = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); server.bind('/dev/log'); open(f'/t/{turn}', 'w')
    server.settimeout(60); print(server.recv(999).split()[-1].decode(), file=open('/t/syslog', 'a')); os.unlink('/dev/log')
END
mknod /dev/disk0 c 1 5; touch /dev/shm/shared /t/owned; chown 1234 /t/owned

confined 'devices' '{private devices: yes}' \
  'echo $(ls /dev /dev/shm); head -c1 /dev/.machine/disk0 || echo no disk; chmod 600 /dev/null || echo no chmod; script -qc tty /dev/null | tr -d "\r"'
confined 'shared memory' '{private devices: yes, temporary file systems: [/dev/shm]}' 'find /dev -name shared | wc -l'
/t/syslogd &
eventually 'test -e /t/first'
confined 'syslog' '{private devices: yes}' 'logger one; until [ -e /t/second ]; do sleep 0.05; done; logger two'
wait; cat /t/syslog

confined 'processes' '{protect proc: invisible}' 'ls -d /proc/1 /proc/self /proc/meminfo' 'user: nobody'
confined 'a subset' '{proc subset: pid, protect kernel tunables: yes}' 'ls -d /proc/1 /proc/self /proc/meminfo'
confined 'the kernel' '{protect kernel tunables: yes, protect kernel logs: yes, protect control groups: yes}' \
  'for path in /proc/kallsyms /proc/kmsg /proc/meminfo; do (: <$path) && echo opens $path; done; mkdir /sys/fs/cgroup/made || echo no cgroup'
confined 'users' '{private users: yes, protect system: strict}' 'id -un; stat -c %U /etc /t/owned' 'user: daemon'
confined 'the host name' '{protect hostname: yes}' "[ \$(readlink /proc/self/ns/uts) = '$(readlink /proc/self/ns/uts)' ] || echo its own"
quietly ipcmk -Q
python3 -m http.server -b 127.0.0.1 7000 >/dev/null 2>&1 &
eventually ': </dev/tcp/127.0.0.1/7000'
confined 'the network and IPC' '{private network: yes, private ipc: yes}' '/t/loopback; ipcs -q | grep -c ^0x'

caller=(setpriv --bounding-set -sys_admin)
confined 'refused mounts' '{protect system: full, private tmp: yes}' 'echo ran'
confined 'a refused network' '{private network: yes}' 'echo ran'

mkdir -p /t/home/.config/rc/init.d /t/run /srv/{open,shut}; chown -R nobody /t/home /t/run /srv/{open,shut}
caller=(setpriv --reuid 65534 --regid 65534 --clear-groups env HOME=/t/home XDG_RUNTIME_DIR=/t/run)
rc=(rc-service --user) services=/t/home/.config/rc/init.d
confined 'an ordinary user' '{preset: strict, private network: yes, writable paths: [/srv/open]}' \
  'id -u; grep CapEff /proc/self/status; for path in /srv/open /srv/shut /tmp; do touch $path/made && echo writes $path; done; /t/loopback'
verdict test -e /tmp/made
# The kernel makes no user namespace in a chroot.
mkdir /jail; mount --rbind / /jail
caller=(chroot /jail "${caller[@]}")
confined 'refused user namespaces' strict 'echo ran'
