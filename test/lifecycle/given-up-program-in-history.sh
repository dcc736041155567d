# A start program that is killed at its time limit has that SIGKILL in the history.
for check in "done" exit; do
  for logging in stdio syslog; do
    unit $check-$logging <<<$'command: /t/napd 300\nstart timeout: 1\nstart check: '$check$'\nlogging: '$logging
    verdict rc-service $check-$logging start; running napd
    unitrc history $check-$logging | grep -o 'got SIGKILL.*'
  done
done
