# shellcheck shell=sh
# For scripts that source OpenRC's file of this name. Its functions are helpers here, or are in builtins.sh.
# shellcheck source=builtins.sh
. "${RC_LIBEXECDIR:=/lib/rc}/sh/builtins.sh"
