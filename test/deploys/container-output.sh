# A command's standard output passes byte for byte. All else is on the standard error, and what is left gets SIGTERM alone.
script noisy <<<'start() { echo "noisy starts"; }; stop() { echo "noisy stops"; }; reload() { echo "noisy reloads"; touch /t/reloaded; }'
unit db <<<$'supervise: yes\nprogram: echo "db is ready"; exec /t/napd 300'
unit direct <<<$'logging: stdio\nprogram: echo "direct speaks"; exec /t/napd 300'
enable default noisy db direct
head -c 1000000 /dev/urandom >/t/bytes
file /t/left <<'END'
#!/bin/sh
trap 'echo hup >>/t/trace' HUP
trap 'sleep 2; echo saved >>/t/trace; exit' TERM
touch /t/up
while :; do sleep 0.1; done
END
file /t/job <<'END'
#!/bin/sh
setsid /t/left >/dev/null 2>&1 &
trap '' HUP
kill -HUP 1
until [ -e /t/up ] && [ -e /t/reloaded ]; do sleep 0.05; done
cat /t/bytes
END
timeout -s KILL 60 unshare --pid --fork --kill-child --mount-proc openrc-init /t/job 2>/t/errors </dev/null | cmp - /t/bytes && echo "the same bytes"
grep -aoE 'noisy (starts|stops|reloads)|db is ready|direct speaks' /t/errors | sort; trace
