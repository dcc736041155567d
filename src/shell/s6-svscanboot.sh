#!/bin/sh
# OpenRC's s6-svscan service runs this by its path, with the run folder. It becomes the scanner of RUN/s6-scan.
# Whatever the scanner and its services print goes to a rotated log in RUN/s6-logs.
set -e
run=${1:?usage: s6-svscanboot.sh RUN}
mkdir -p "$run/s6-scan" "$run/s6-logs"
pipe=$run/s6-logs.pipe
[ -p "$pipe" ] || mkfifo -m 600 "$pipe"
# The logger ends by itself when the last writer has gone.
s6-log t "$run/s6-logs" <"$pipe" &
exec s6-svscan "$run/s6-scan" </dev/null >"$pipe" 2>&1
