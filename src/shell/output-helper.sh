#!/bin/sh
# einfo and its family as programs, for what a script runs through xargs, find or another shell.
# shellcheck source=functions.sh
. "${0%/*}/../sh/functions.sh"
"${0##*/}" "$@"
