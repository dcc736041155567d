# shellcheck shell=sh disable=SC2154 # the variables are the script's
# Applies rc_ulimit to the script's shell.

# FLAGS AMOUNT: dash spells the limit on processes -p.
_rc_set_limit() {
	# shellcheck disable=SC2086,SC3045
	ulimit $1 "$2" 2>/dev/null || { [ "$1" != "${1%u}" ] && ulimit ${1%u}p "$2" 2>/dev/null; }
}

# dash takes one limit a call. If the other half is in the way, as for a hard limit below the soft one, both are set.
_rc_apply_ulimit() {
	_rc_flags=
	for _rc_word in ${rc_ulimit:-$RC_ULIMIT}; do
		case $_rc_word in
		-*unlimited) _rc_flags="$_rc_flags ${_rc_word%unlimited}" _rc_word=unlimited ;;
		-*[0-9]) _rc_flags="$_rc_flags ${_rc_word%%[0-9]*}" _rc_word=${_rc_word##*[!0-9]} ;;
		-*) _rc_flags="$_rc_flags $_rc_word" && continue ;;
		esac
		_rc_set_limit "$_rc_flags" "$_rc_word" || _rc_set_limit "-${_rc_flags##*[-SH]}" "$_rc_word" ||
			ewarn "$RC_SVCNAME: cannot apply rc_ulimit$_rc_flags $_rc_word"
		_rc_flags=
	done
}
