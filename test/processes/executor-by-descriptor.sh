# A caller with no path to the executor still launches, and its launcher respawns: each is sent it as a descriptor.
file /t/hidden <<'END'
#!/bin/sh
native=$(dirname "$(readlink -f "$(command -v start-stop-daemon)")")
[ -x "$native/executor" ] && mount --bind /dev/null "$native/executor" && exec "$@"
END
script plain <<<'pidfile=/run/plain.pid; start() { unshare --mount /t/hidden start-stop-daemon --start -b -m -p /run/plain.pid --user nobody --exec /t/napd -- 300; }'
script kept <<<'start() { unshare --mount /t/hidden supervise-daemon kept --start --user nobody /t/napd -- 300; }'
code rc-service plain start; running napd; code rc-service plain stop
code rc-service kept start
first=$(live napd); kill "$first"
eventually "live napd | grep -vx $first"
grep -c native/executor "/proc/$(live napd)/mounts"
# It has only its standard descriptors.
ls "/proc/$(live napd)/fd" | xargs
code rc-service kept stop
