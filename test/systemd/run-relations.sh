# A job's run need and run conflict hold during a run, and not while it waits. Its user is an id with no account.
chmod 777 /t
unit db <<<'command: /t/napd 300'
unit web <<<'command: /t/napd 301'
unit dump <<'END'
program: echo "$(id -u):$(id -g)" >/t/ran; [ ! -e /t/slow ] || exec sleep 300
user: 4242
schedule: '@yearly'
run need: db
run want: absent
run conflict: web
END
quietly rc-service web start; verdict rc-service dump start; states db web dump
verdict unitrc run dump; cat /t/ran; states db web dump
quietly rc-service db stop; quietly rc-service web start; states db web dump

touch /t/slow
for change in 'db stop' 'web start'; do
  rm /t/ran
  unitrc run dump >/t/said 2>&1 & run=$!
  eventually '[ -e /t/ran ]'
  # The job notes which of its needs are up just after the launch.
  eventually 'unitrc status --json dump | grep "\"pid\": [0-9]"'
  quietly rc-service $change; wait $run; grep -o 'was cut short.*' /t/said
done

rm /t/ran /t/slow; quietly rc-service db stop
unit db <<<$'command: /bin/false\nstart check: done'
unitrc run dump 2>&1 | grep -o 'its run need.*db'; ls /t/ran 2>/dev/null; states dump

unit typo <<<$'command: /bin/true\nschedule: every 1day\nrun need: dumb'
unitrc lint typo 2>&1 | grep -o 'each run of typo needs dumb'

unit soon <<<$'command: touch /t/soon\nschedule: every 1day\nfirst run: 100ms'
verdict rc-service soon start; eventually '[ -e /t/soon ]'
