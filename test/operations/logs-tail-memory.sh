# `unitrc logs -n 10` needs little memory, however much the services have logged.
# needs: python3
traced app; quietly rc-service app start; mkdir -p /var/log/unitrc
yes '2026-01-31T14:30:00.000Z stdout GET /api/items 200 in 12 ms' | head -n 17000 >/t/log
for n in $(seq 40); do cp /t/log /var/log/unitrc/web$n.log; cp /t/log /var/log/unitrc/web$n.log.1; done
python3 -c 'import resource, subprocess
shown = subprocess.run(["unitrc", "logs", "-n", "10"], capture_output=True).stdout.count(b"\n")
print(shown, "lines, in", "under" if resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss < 150_000 else "over", "150 MB")'
