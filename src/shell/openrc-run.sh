# shellcheck shell=sh
# Hosts one command of one openrc-run script, in a shell of its own: openrc-run.sh COMMAND SOURCE...

# shellcheck source=runtime.sh
. "${UNITRC_HOME:-$RC_LIBEXECDIR}/sh/runtime.sh"
_rc_main "$@"
