# Going down ends a boot that hangs, and a caller that is suspended.
for name in stuck frozen; do echo "start() { trap '' TERM; touch /t/$name; /t/napd 100; }" | script $name; done
traced db; traced late 'need stuck'; enable default db late
quietly openrc default &
eventually '[ -e /t/stuck ]'
rc-service frozen start >/dev/null 2>&1 &
eventually '[ -e /t/frozen ]'; kill -STOP $!
verdict timeout 30 openrc shutdown
wait
trace; running napd; states db stuck frozen late
