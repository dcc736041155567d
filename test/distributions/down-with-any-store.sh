# needs: python3
# Init stops the services in order, and ends, whatever has become of the store.
. "${BASH_SOURCE%/*}/../support/container.sh"
traced base; traced top 'need web'
file /etc/init.d/web <<'END'
#!/usr/bin/env unitscript
need: base
supervise: yes
program: |
  #!/bin/sh
  trap 'echo -web >>/t/trace; exit' TERM
  touch /t/web-up
  while :; do sleep 0.05; done
END
enable default base web top
private=/run/openrc/private

newer() {
  python3 -c "import sqlite3; sqlite3.connect('$private/state.db').executescript('PRAGMA user_version = 99')"
  mv $private/format-* $private/format-99
  # As after going back: the init that is to take the machine down has never had this store open.
  was=$(init_node); quietly inside openrc-shutdown --reexec
  eventually '[[ $(init_node) && $(init_node) != "$was" ]]'
}
damaged() { for name in "$private"/state.db*; do rm "$name"; echo rubbish >"$name"; done; }
missing() { rm $private/state.db*; }
locked() {
  inside python3 -c "
import sqlite3, time
store = sqlite3.connect('$private/state.db', timeout=60); store.execute('BEGIN IMMEDIATE')
open('/t/held', 'w'); time.sleep(300)" 2>/dev/null &
  disown
  eventually '[ -e /t/held ]'
}
gone() { mv /run/openrc /run/removed; }

for harm in newer damaged missing locked gone; do
  rm -rf /run/openrc /t/web-up
  boot; booted; eventually '[ -e /t/web-up ]'; : >/t/trace
  echo "$harm:"
  $harm 2>/dev/null
  quietly inside openrc-shutdown --poweroff now
  ended; trace
done
