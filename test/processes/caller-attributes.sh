# All that a child inherits reaches a supervised daemon from its own caller, and no other: at its start, at a respawn,
# and after the supervisor has been replaced by one from a third caller.
file /t/deny-mkdir <<'END'
#!/usr/bin/env python3
# Runs a command under a seccomp filter that fails mkdirat with the given errno.
import ctypes, os, platform, struct, sys
number = {'x86_64': 258}.get(platform.machine(), 34)
rules = [(0x20, 0, 0, 0), (0x15, 0, 1, number), (6, 0, 0, 0x50000 + int(sys.argv[1])), (6, 0, 0, 0x7FFF0000)]
code = ctypes.create_string_buffer(b''.join(struct.pack('HBBI', *rule) for rule in rules))
assert ctypes.CDLL(None).prctl(22, 2, struct.pack('HP', len(rules), ctypes.addressof(code))) == 0
os.execvp(sys.argv[2], sys.argv[2:])
END
file /t/report <<'END'
#!/bin/sh
{
  grep -E '^(Cap|NoNewPrivs|Seccomp|Cpus_allowed:)' /proc/self/status
  for kind in cgroup ipc mnt net user uts; do [ "$(readlink /proc/self/ns/$kind)" = "$(cat /t/ns-$kind)" ] || echo "own $kind"; done
  cat /proc/self/personality /proc/self/coredump_filter /proc/self/oom_score_adj /proc/$$/timerslack_ns
  setpriv --dump | grep Securebits; ionice; nice; chrt -p $$ | cut -d: -f2; ulimit -n; ulimit -Hn
  /usr/bin/python3 -c 'import os; os.mkdir("x", dir_fd=os.open("/proc", 0))' 2>&1 | tail -n 1
} >/t/$1.new 2>&1
mv /t/$1.new /t/$1
[ $# = 1 ] || exec /t/napd 300
END
sed -i '1s|.*|#!/usr/bin/python3|' /t/deny-mkdir
for kind in cgroup ipc mnt net user uts; do readlink /proc/self/ns/$kind >/t/ns-$kind; done
printf '#!/bin/sh\necho 77777 >/proc/$$/timerslack_ns; echo 1 >/proc/$$/coredump_filter; ulimit -n 300; exec "$@"\n' | file /t/odd
declare -A wrappers=(
  [a_held]='/t/odd nice -n 2 taskset -c 0 ionice -c 3 chrt -b 0 setarch -R setpriv --nnp --bounding-set -sys_module --securebits +no_setuid_fixup'
  [b_plain]='env'
  [c_spaces]='unshare --net --uts --ipc --mount --cgroup'
  [d_filter]='/t/deny-mkdir 18'
  [e_filter]='/t/deny-mkdir 19'
)
names=$(printf '%s\n' "${!wrappers[@]}" | sort)
for name in $names; do
  ${wrappers[$name]} /t/report "$name.wanted"
  printf 'start() { %s supervise-daemon %s --start /t/report -- %s stay; }\n' "${wrappers[$name]}" "$name" "$name" | script "$name"
done
for name in unit_held unit_plain; do printf 'supervise: yes\ncommand: /t/report %s stay\nenv:\n  PATH: /usr/bin:/bin\n' $name | unit $name; done
cp /t/a_held.wanted /t/unit_held.wanted
cp /t/b_plain.wanted /t/unit_plain.wanted
echo "different callers: $(md5sum /t/?_*.wanted | cut -d' ' -f1 | sort -u | wc -l)"

compare() {
  for name in $names unit_held unit_plain; do
    eventually "[ -e /t/$name ]"
    diff "/t/$name.wanted" "/t/$name" || echo "$name differs"
    rm -f "/t/$name"
  done
  echo "compared $1"
  eventually '[ "$(live napd | wc -l)" = 7 ]'
}
quietly ${wrappers[a_held]} rc-service unit_held start
for name in $names unit_plain; do verdict rc-service "$name" start; done
compare 'at the start'
live napd | xargs kill
compare 'after a respawn'
residents=$(cut -d' ' -f1 /run/openrc/supervisor)
kill -STOP $residents; kill -KILL $residents
quietly setpriv --nnp unshare --uts unitrc reexec
quietly setpriv --nnp unshare --uts rc-service b_plain start
live napd | xargs kill
compare 'under another supervisor'

echo 'start() { unshare --pid --fork supervise-daemon apart --start /t/napd -- 300; }' | script apart
mentions 'PID namespace' rc-service apart start
states apart
quietly rc-service c_spaces stop
eventually '[ "$(live napd | wc -l)" = 6 ]'
quietly openrc empty
eventually '[ -z "$(live unitrc-launcher)" ]'
running napd
