# shellcheck shell=sh
# What a script may call while it is loaded, both to run it and to read its dependencies.
# States and values are read from the mirror, which takes no process.

# shellcheck source=functions.sh
. "$RC_LIBEXECDIR/sh/functions.sh"

service_started() { [ -L "$RC_SVCDIR/started/${1:-$RC_SVCNAME}" ]; }
service_starting() { [ -L "$RC_SVCDIR/starting/${1:-$RC_SVCNAME}" ]; }
service_stopping() { [ -L "$RC_SVCDIR/stopping/${1:-$RC_SVCNAME}" ]; }
service_inactive() { [ -L "$RC_SVCDIR/inactive/${1:-$RC_SVCNAME}" ]; }
service_wasinactive() { [ -L "$RC_SVCDIR/wasinactive/${1:-$RC_SVCNAME}" ]; }
service_hotplugged() { [ -L "$RC_SVCDIR/hotplugged/${1:-$RC_SVCNAME}" ]; }
service_stopped() { ! { service_started "$@" || service_starting "$@" || service_stopping "$@" || service_inactive "$@"; }; }
service_get_value() { [ -f "$RC_SVCDIR/options/$RC_SVCNAME/${1-}" ] && cat "$RC_SVCDIR/options/$RC_SVCNAME/$1"; }

# [-e] FILE: with -e, a file that is not there is no error.
sourcex() {
	if [ "$1" = -e ]; then
		[ -e "$2" ] || return 1
		shift
	fi
	# shellcheck disable=SC1090
	. "$1" || _rc_cannot_load "$1"
}

_rc_cannot_load() {
	eerror "$RC_SVCNAME: error loading ${1#UNITRC_TEXT_*:}"
	exit 1
}

# Loads the sources in "$@" (formats/script-host.ts). It is text to eval, since in a function of its own
# bash's `declare` would make a script's variables local to the loading.
# shellcheck disable=SC2016,SC2034
_rc_load='for _rc_source; do
	set -- "$RC_SERVICE" ${_rc_action:+"$_rc_action"}
	case $_rc_source in
	/*) . "$_rc_source" ;;
	*) eval "_rc_text=\$${_rc_source%%:*}; unset ${_rc_source%%:*}"; eval "$_rc_text" ;;
	esac || _rc_cannot_load "$_rc_source"
done'

# Not a program of that name.
_rc_is_function() { PATH=/dev/null command -v "$1" >/dev/null 2>&1; }

# A name alone is the shell's variable, exported or not.
service_export() {
	for _rc_word; do
		shift
		case $_rc_word in
		'' | [0-9]* | *[!A-Za-z0-9_]*) ;;
		*) eval "[ -z \"\${$_rc_word+set}\" ] || _rc_word=$_rc_word=\$$_rc_word" ;;
		esac
		set -- "$@" "$_rc_word"
	done
	command service_export "$@"
}

cgroup_cleanup() {
	rc_send_sighup=${rc_send_sighup-} rc_send_sigkill=${rc_send_sigkill-} rc_timeout_stopsec=${rc_timeout_stopsec-} \
		command cgroup_cleanup
}
