# A ready check that runs the same program as its daemon, as two node scripts do, hides no exit.
for supervise in no yes; do
  printf 'supervise: %s\ncommand: /t/napd 0.5\nready: {command: /t/napd 100, timeout: 60s}\n' $supervise | unit app
  timeout 20 rc-service app start 2>&1 | grep -o 'exited with status 0 before its ready check passed'
  running napd
done
