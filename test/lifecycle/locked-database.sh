# needs: python3
# The supervisor respawns while the database is locked, and loses no daemon if it is killed with that still unrecorded.
unit web <<'END'
supervise: yes
command: /t/napd 300
END
quietly rc-service web start

lock() {
  python3 -c 'import os, sqlite3, time
database = sqlite3.connect("/run/openrc/private/state.db", timeout=30)
database.execute("BEGIN IMMEDIATE")
open("/t/locked", "w")
while os.path.exists("/t/locked"): time.sleep(0.05)' &
  eventually '[ -e /t/locked ]'
}
unlock() { rm /t/locked; wait; }
crash() {
  local old
  old=$(live napd)
  kill -KILL "$old"
  eventually "[ -n \"\$(live napd)\" ] && [ \"\$(live napd)\" != $old ]"
}
is_on_record() { [ "$(live napd)" = "$(cat /run/openrc/options/web/child_pid)" ]; }

lock; crash; crash; unlock
eventually is_on_record
echo "respawns in the history: $(unitrc history web | grep -c respawned)"

lock; crash
daemon=$(live napd)
kill -KILL "$(awk 'NR == 1 { print $1 }' /run/openrc/supervisor)"
unlock
eventually is_on_record
[ "$(live napd)" = "$daemon" ] && echo 'the same daemon runs'
verdict rc-service web stop
running napd
