# shellcheck shell=sh
# Reports what scripts declare, as records on descriptor 7. catalog/shell-scan.ts writes the rest of this program.

# shellcheck source=builtins.sh
. "${UNITRC_HOME:-$RC_LIBEXECDIR}/sh/builtins.sh"
exec 7>&2

_rc_record() { printf '\000\001%s=%s\000' "$@" >&7; }
_rc_verb() {
	_rc_key=$1
	shift
	[ $# -eq 0 ] || printf "\\000\\001$_rc_key=%s\\000" "$@" >&7
}

_rc_loading_failed() { _rc_record cannot_load yes; }

# The graph decides whether they exist, so that the answer stays right when scripts are added or removed.
need_if_exists() { _rc_verb needIfPresent "$@"; }

depend() { :; }

_rc_declare() {
	depend || :
	set +eu
	unset IFS
	# shellcheck disable=SC2123 # only functions are to be found
	if PATH=/dev/null && { command -v status || command -v status_pre || command -v status_post; }; then
		_rc_record own_status yes
	fi
	for _rc_word in stop stop_pre stop_post default_stop ssd_stop supervise_stop; do
		! command -v "$_rc_word" || _rc_record own_stop yes
	done
}

_rc_next() { printf '\000\001exit_status=%s\000\000\001end\000' "$?" >&7; }
