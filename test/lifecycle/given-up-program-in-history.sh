# A start program gets SIGTERM at its time limit. One that has to be killed has that SIGKILL in the history.
names=()
for check in "done" exit; do
  for logging in stdio syslog; do
    program='trap "echo $RC_SVCNAME >>/t/trace" TERM; while :; do /t/napd 300; done'
    unit $check-$logging <<<"program: $program"$'\nstart timeout: 2\nstart check: '$check$'\nlogging: '$logging
    verdict rc-service $check-$logging start >/t/$check-$logging & names+=("$check-$logging")
  done
done
wait
for name in "${names[@]}"; do
  cat "/t/$name"; running napd
  unitrc history "$name" | grep -o 'got SIGKILL.*'
done
trace_sorted
