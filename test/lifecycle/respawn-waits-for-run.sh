# After a crash, a worker that is still saving is neither killed nor doubled.
file /t/worker <<'END'
#!/bin/sh
trap 'trap "" TERM; sleep 3; echo saved >>/t/trace; exit' TERM
echo up >>/t/trace
while :; do sleep 0.05; done
END
unit app <<<$'supervise: yes\nprogram: /t/worker & exec /t/napd 300'
quietly rc-service app start; eventually 'grep up /t/trace && live napd | grep .'
kill -9 "$(live napd)"; eventually '[ $(grep -c up /t/trace) = 2 ]'; trace
