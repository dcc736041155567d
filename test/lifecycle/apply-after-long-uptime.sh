# needs: python3
# What apply, status and wait decide does not depend on the history, which is trimmed.
traced old; traced manual; traced broken
enable default old
quietly openrc default
quietly rc-service old restart
quietly rc-service manual start
touch /t/fail-start-broken; quietly rc-service broken start
trace
python3 -c 'import sqlite3
sqlite3.connect("/run/openrc/private/state.db").executescript("DELETE FROM history; DELETE FROM requests")'
quietly rc-update del old default
code unitrc apply
trace
states old manual
mentions broken unitrc status
code timeout 20 unitrc wait --timeout 60 broken
