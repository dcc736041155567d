# `unitrc run` shows a one-shot's output wherever that goes, and its run is the one that a stopped job has missed.
unit filed <<<$'start check: done\nprogram: echo said\noutput log: /t/filed.log'
unit logged <<<$'start check: done\nprogram: echo said\nlogging: syslog'
for name in filed filed logged logged; do echo "$name: $(unitrc run $name | grep -cx said)"; done

unit late <<<$'schedule: every 1h\ncatch up: yes\nprogram: echo late >>/t/trace'
quietly unitrc start late; quietly unitrc stop late
sed -i -E 's/"nextRun":[0-9]+/"nextRun":1000/' "$(grep -rl nextRun /var/log --include=late.json)"
verdict unitrc run late; trace

mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  dump: { schedule: '@daily', program: 'head -c 100000 /dev/zero' }
  large: { schedule: '@daily', program: 'head -c 4000000 /dev/zero | tr "\0" x; touch /t/all-written' }
  prune: { schedule: '@daily', program: 'echo "old $DB$DRY"' }
  sore: { schedule: '@daily', program: 'echo disk is full; exit 1' }
  seed: { start check: done, program: 'echo "seed $DB$RESET"; test -z "$FAIL"' }
END
DB=kept quietly unitrc up -d
unitrc -q run dump | cmp - <(head -c 100000 /dev/zero) && echo "a job's output is its own, byte for byte"
# The job is blocked in a write, or else has written everything.
is_held_up() { pgrep -x tr | xargs -I PID grep -q pipe /proc/PID/wchan && [ "$(unitrc logs large | wc -c)" = "$(unitrc logs large | wc -c)" ]; }
unitrc -q run large | {
  eventually 'is_held_up || [ -e /t/all-written ]'
  [ -e /t/all-written ] || echo "a slow reader holds the job up"
  wc -c
}
unitrc -q run dump >/dev/full; echo "onto a full disk => $?"
echo "an edited job runs as it is written now, with the variables that it had:"
sed -i 's/"old /"new /' unitrc.yaml; DRY=-dry unitrc -q run prune
echo "a one-shot's run alone has its caller's variables:"
RESET=-reset unitrc -q run seed; unitrc -q run seed; mentions 'last restart,unitrc run seed' unitrc why seed
FAIL=1 code unitrc run seed; mentions 'exited with status 1' unitrc why seed; unitrc -q run seed
echo "why shows a failed run's output after a restart too:"
quietly unitrc run sore; quietly unitrc restart sore; mentions 'disk is full' unitrc why sore

# The job goes on when its slow reader is killed.
rm /t/all-written; mkfifo /t/slow; exec 7<>/t/slow
unitrc -q run large >/t/slow &
eventually is_held_up; kill -KILL $!
eventually '[ -e /t/all-written ]'
