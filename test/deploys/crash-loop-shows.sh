# Status, why and wait tell of a daemon that dies too slowly to be given up, to any user, and only until it recovers.
file /t/app <<'END'
#!/bin/sh
[ -e /t/mended ] && exec /t/napd 300
echo "cannot reach the database"; sleep 1; exit 73
END
unit app <<<$'supervise: yes\nrespawn max: 0\ncommand: /t/app'
script old <<<'supervisor=supervise-daemon command=/t/app respawn_max=0'
unit steady <<<$'supervise: yes\ncommand: /t/napd 301'
enable default app old steady; quietly openrc default
pkill -KILL -xf '/t/napd 301'
eventually '(($(unitrc history app | grep -c respawned) >= 2 && $(unitrc history old | grep -c respawned) >= 2))'
looping() { "$@" unitrc status 2>/dev/null | awk '/crash loop/ { printf "%s ", $1 } END { print "loop" }'; }
nobody() { setpriv --reuid=65534 --regid=65534 --clear-groups "$@"; }

looping; looping nobody
mentions 'crash loop' unitrc status app
mentions 'crash loop,status 73,cannot reach the database' unitrc why app
code unitrc wait steady --timeout 0
mentions 'app is in a crash loop' unitrc wait app --timeout 0
code nobody unitrc wait old --timeout 0
code unitrc wait app
states app old

quietly unitrc reexec; looping
touch /t/mended
code nobody unitrc wait app old --timeout 60
looping
