# A unitscript's program that detaches by itself is neither lost nor doubled.
cp /bin/dash /t/detacher
echo 'setsid /t/detacher -c "touch /t/up; while :; do sleep 0.05; done" &' >/t/detach.sh
unit command <<<'command: /t/detacher /t/detach.sh'
unit program <<<'program: exec /t/detacher /t/detach.sh'
for name in command program; do
  rm -f /t/up
  quietly rc-service $name start; eventually '[ -e /t/up ]'
  states $name; quietly rc-service $name start
  echo "sessions: $(ps -C detacher -o sid= | sort -u | wc -l)"
  verdict rc-service $name stop; running detacher
done
