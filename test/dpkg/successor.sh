# A stop that waits also waits for a match that was forked after its first signal, and gives it the later signals.
cp /bin/bash /t/heir
mkfifo /t/never
file /t/saves <<'END'
trap '(read -rt "$1" <>/t/never; echo saved >>/t/trace) & exit' TERM
touch /t/up
while :; do read -rt 0.05 <>/t/never; done
END
stop_while_saving() {
  rm -f /t/up
  /t/heir /t/saves "$1" &
  eventually '[ -e /t/up ]'
  code start-stop-daemon --stop --name heir --retry "$2"; running heir; trace
}
for dialect in dpkg openrc; do
  export UNITRC_SSD_DIALECT=$dialect
  stop_while_saving 0.3 TERM/20/KILL/5
  stop_while_saving 300 TERM/0.5/KILL/5
done
