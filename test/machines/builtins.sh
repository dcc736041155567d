# The builtins that look at the machine, and the one that ends a change of runlevel.
mkdir -p /t/disk /t/remote
printf '%s\n' 'scratch /t/disk tmpfs size=1m,noexec 0 2' 'host:/share /t/remote nfs ro,noauto 0 0' >/etc/fstab
script probe <<'END'
extra_commands=look
look() {
  for call in 'fstabinfo -t nfs' 'fstabinfo --passno =2' 'fstabinfo -b /t/remote' 'fstabinfo -o /t/disk' 'fstabinfo /t/none' \
    'mountinfo -q /t/disk' 'fstabinfo --mount /t/disk' 'mountinfo -s /t/disk' 'mountinfo --node-regex ^scratch$ -E' \
    'mountinfo -p ^/t/ -F tmpfs' 'is_net_fs /t/remote' 'is_net_fs /t/disk' 'checkpath -W /t/disk' 'checkpath -W /proc/sys/kernel/hostname' \
    "get_bootparam $(cut -d' ' -f1 /proc/cmdline)"; do
    echo "$($call; echo "${call%% *}: $?")" | tr '\n' ' '; echo
  done
  [ -d "$RC_TMPDIR" ] && [ -r "$RC_LIBEXECDIR/sh/functions.sh" ] && echo "$RC_CACHEDIR"
}
END
script aborts <<'END'
start() { rc-abort; }
END
traced later 'after aborts'; enable default aborts later
code openrc default; trace
show rc-service probe look
