# The functions and files of OpenRC that its own scripts use.
traced present
script optional <<'END'
depend() { need_if_exists present later; }
start() { echo +optional >>/t/trace; }
END
quietly rc-service optional start; trace
show rc-service optional depend
traced later; quietly rc-service optional restart; trace

script groups <<'END'
start() {
  cgroup_get_pids; echo "others:$(echo "$cgroup_pids" | wc -w)"
  /t/napd 300 >/dev/null 2>&1 &
  cgroup_get_pids; [ "$cgroup_pids" = " $!" ] && cgroup_running && echo "finds its daemon"
}
stop() { cgroup2_set_limits; grep '^0::' /proc/self/cgroup; cgroup2_kill_cgroup; echo "outlives the kill"; }
END
show rc-service groups start
show rc-service groups stop
eventually '[ -z "$(live napd)" ]'
for mode in '' hybrid legacy; do
  rc_cgroup_mode=$mode sh -c '. /lib/rc/sh/rc-functions.sh; echo "mode $rc_cgroup_mode: $(cgroup2_find_path)"'
done

export PATH=/lib/rc/bin:$PATH
code is_union_fs /
printf 'a=1 b a=2\n' >/t/cmdline; mount --bind /t/cmdline /proc/cmdline
echo "$(get_bootparam_value a) $(get_bootparam_value a last) $(get_bootparam_value a all ,)"
mkdir -m 700 /t/there /t/ro; mount -t tmpfs -o ro tmpfs /t/ro
code checkpath -W -d -m 755 /t/there; stat -c %a /t/there
show checkpath -W -d /t/ro/new

# Setting the clock would reach the real machine, so test/vm does that.
code swclock --save /t/shutdowntime
code swclock --warn /t/missing
code swclock /t/missing
echo "age: $((($(date +%s) - $(stat -c %Y /t/shutdowntime)) / 60)) min"

mkdir -p /etc/binfmt.d /usr/lib/binfmt.d; mount -t tmpfs tmpfs /proc/sys/fs/binfmt_misc; : >/proc/sys/fs/binfmt_misc/register
rm -f /usr/lib/binfmt.d/*
echo ':shipped:E::s::/bin/s:' >/usr/lib/binfmt.d/z.conf
printf '# a note\n:own:E::o::/bin/o:\n:../x:E::x::/bin/x:\n' >/etc/binfmt.d/z.conf
show /lib/rc/sh/binfmt.sh; cat /proc/sys/fs/binfmt_misc/register; echo
