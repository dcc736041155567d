#!/bin/sh
# OpenRC's binfmt service runs this by its path.
exec "${0%/*}/../bin/unitrc-binfmt" "$@"
