# Init tries a runlevel again when a passing error has ended the change.
# needs: strace
rm -rf /run/openrc; traced db; enable default db
# The error lasts until the folder is swapped for a link to another.
mv /etc/runlevels/default /t/default; cp -a /t/default /t/bad; ln -s /t/bad /etc/runlevels/default
strace -f -o /dev/null -P /t/bad -e inject=getdents64:error=EIO \
  unshare --pid --fork --kill-child --mount-proc setpriv --bounding-set -sys_boot,-sys_admin openrc-init \
  sh -c 'echo command >>/t/trace' >/t/log 2>&1 & outer=$!
eventually 'grep "Input/output error" /t/log'; trace
ln -sfn /t/default /etc/runlevels/default
wait $outer; echo "init => $?"; trace
