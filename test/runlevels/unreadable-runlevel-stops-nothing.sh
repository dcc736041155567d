# A runlevel's folder that cannot be read is not an empty runlevel: nothing is stopped.
# needs: strace
traced db; enable default db
quietly openrc default; trace
quietly strace -f -o /dev/null -P /etc/runlevels/default -e inject=getdents64:error=EIO openrc default
trace; states db
