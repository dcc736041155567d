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
verdict unitrc down
