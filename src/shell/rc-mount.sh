# shellcheck shell=sh
# OpenRC's mount scripts source this for do_unmount. The helper of that name takes the function's arguments too.
do_unmount() { "${UNITRC_HOME:-$RC_LIBEXECDIR}/bin/do_unmount" "$@"; }
