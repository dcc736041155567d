# Outside a service too, a logger gets the daemon's output, and the daemon outlives it.
printf '#!/bin/sh\nwhile :; do echo tick; echo >>/t/ticks; sleep 0.05; done\n' | file /t/talks
code start-stop-daemon --start -b -m -p /run/app.pid --stdout-logger 'head -n 1 >/t/logged' --exec /t/talks
eventually '[ "$(wc -l </t/ticks)" -gt 10 ]'; cat /t/logged
code start-stop-daemon --stop -p /run/app.pid
