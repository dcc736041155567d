# shellcheck shell=sh disable=SC2154 # the variables are the script's
# The runtime of an openrc-run script. Our command has already taken the lock and started the dependencies.

# shellcheck source=builtins.sh
. "${UNITRC_HOME:-$RC_LIBEXECDIR}/sh/builtins.sh"
# shellcheck source=defaults.sh
. "${UNITRC_HOME:-$RC_LIBEXECDIR}/sh/defaults.sh"

# Outside a scan, need, use and the other verbs only print their arguments, for the command `depend`.
_rc_verb() { [ $# -lt 2 ] || printf '%s\n' "$*"; }

need_if_exists() {
	for _rc_word; do [ ! -f "${RC_SERVICE%/*}/$_rc_word" ] || need "$_rc_word"; done
}

# WORD LIST...
_rc_listed() {
	_rc_wanted=$1
	shift
	# shellcheck disable=SC2048 # each argument is a list
	for _rc_word in $*; do [ "$_rc_word" != "$_rc_wanted" ] || return 0; done
	return 1
}

_rc_refuse() {
	eerror "$RC_SVCNAME: $1"
	exit 1
}

# TEST QUALITY VARIABLE: the variable lists paths, and may quote them.
_rc_require() {
	_rc_use daemon-call
	_rc_call='set --' _rc_test=$1 _rc_quality=$2
	_rc_words "$3"
	# shellcheck disable=SC2086 # a newline separates words and not commands
	eval $_rc_call
	for _rc_word; do test "$_rc_test" "$_rc_word" || _rc_refuse "\`$_rc_word' is not $_rc_quality"; done
}

# COMMAND SOURCE...: runs the command and exits. The hooks and the action share this one shell.
_rc_main() {
	_rc_action=$1
	shift
	[ -z "${RC_DEBUG-}" ] || set -x
	eval "$_rc_load"
	! _rc_yes "${rc_verbose-}" || export EINFO_VERBOSE=YES
	# For start-stop-daemon and supervise-daemon, which launch the daemon accordingly.
	export netns vrf rc_sandbox rc_sandbox_writable

	case $_rc_action in
	start)
		[ -z "${required_dirs-}" ] || _rc_require -d 'a directory' required_dirs
		[ -z "${required_files-}" ] || _rc_require -r readable required_files
		;;
	stop | status) ;;
	describe | depend | _healthcheck | _unhealthy | _load | _environment)
		_rc_use inspect
		"_rc_run_${_rc_action#_}"
		exit
		;;
	healthcheck | unhealthy) _rc_is_function "$_rc_action" || exit 0 ;;
	*) _rc_use extra-command; _rc_check_extra_command ;;
	esac

	[ -z "${rc_ulimit:-${RC_ULIMIT-}}" ] || [ "$_rc_action" = status ] || { _rc_use ulimit; _rc_apply_ulimit; }
	if _rc_yes "${IN_BACKGROUND-}" && _rc_listed "$_rc_action" "${in_background_fake-}"; then
		exit 0
	fi

	if _rc_is_function "${_rc_action}_pre"; then "${_rc_action}_pre" || exit; fi
	"$_rc_action" || exit
	if _rc_is_function "${_rc_action}_post"; then "${_rc_action}_post" || exit; fi

	# Those of the variables that `reexport` names which have a value.
	for _rc_word in ${UNITRC_REEXPORT-}; do
		eval "[ -z \"\${$_rc_word+set}\" ] || service_export $_rc_word"
	done
	exit 0
}
