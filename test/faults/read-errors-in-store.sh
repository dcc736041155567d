# One failed read of the database is not damage, and costs no history.
# needs: strace
for fault in pread64:error={EIO,ENOMEM}:when={1,2,4,7} openat:error=ENOMEM:when=1; do
  name=job$((++count)); traced $name; quietly rc-service $name start
  strace -o /t/calls -P /run/openrc/private/state.db -e inject="$fault" rc-service $name stop >/t/out 2>&1
  grep -q INJECTED /t/calls || echo "$fault: never reached"
  unitrc history $name | grep -q started || { echo "$fault: the history is lost"; cat /t/out; }
done
echo "cases: $count"
