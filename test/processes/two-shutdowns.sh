# A second shutdown waits for the first, and does not cut its stops short.
script db <<'END'
start() { :; }
stop() { echo begun >>/t/trace; until [ -e /t/go ]; do sleep 0.05; done; echo saved >>/t/trace; }
END
enable default db; quietly openrc default
verdict openrc shutdown >/t/first &
eventually 'grep begun /t/trace'
verdict openrc shutdown >/t/second &
# It has the database open once it has looked for callers to interrupt, or is about to.
eventually '(($(find /proc/[0-9]*/fd -lname "*/state.db" | cut -d/ -f3 | sort -u | wc -l) == 2))'; sleep 1
touch /t/go; wait
cat /t/first /t/second; trace; states db
