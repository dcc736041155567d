# The daemon of a start that timed out gets its own stop signal and its time. If it refuses, it stays on record.
file /t/slow <<'END'
#!/bin/sh
trap 'sleep 6; echo saved >>/t/trace; exit' USR1
while :; do sleep 0.05; done
END
unit slow <<<$'command: /t/slow\nstop signal: USR1\nstart check: sd_notify\nstart timeout: 2'
verdict rc-service slow start; trace; states slow
unit deaf <<<$'program: trap "" TERM; exec /t/napd 300\nretry: 1\nstart check: sd_notify\nstart timeout: 2\nsupervise: yes'
verdict rc-service deaf start; running napd
sed -i 's/^retry:/stop timeout:/' /etc/init.d/deaf
verdict rc-service deaf stop; running napd
