# Every job gets its run when more are due at once than the supervisor has descriptors for.
mkdir -p /t/p /t/ran; cd /t/p || exit
{
  echo services:
  for n in $(seq 200); do echo "  job$n: { schedule: '*/3 * * * * *', program: 'echo run; sleep 0.2; : >/t/ran/$n' }"; done
} >unitrc.yaml
ulimit -n 160
verdict unitrc up -d
for _ in 1 2 3 4 5 6; do eventually '[ "$(ls /t/ran | wc -l)" = 200 ]' >/dev/null; done
echo "jobs that ran: $(ls /t/ran | wc -l)"
echo "failed runs: $(unitrc history -n 10000 | grep -c 'run failed')"
# One that waits needs no descriptor, so it starts while the others' runs have them all.
for n in $(seq 60); do echo "  long$n: { schedule: every 1s, command: /t/napd 300 }"; done >>unitrc.yaml
echo "  late: { schedule: '@yearly', command: 'true' }" >>unitrc.yaml
quietly unitrc stop; seq -f long%g 60 | xargs unitrc start >/dev/null 2>&1
eventually '[ "$(ls "/proc/$(head -n 1 .rc/supervisor | cut -d" " -f1)/fd" | wc -l)" -gt 140 ]'
verdict unitrc start late
verdict unitrc down
