# shellcheck shell=sh
# The output functions and yesno, for service scripts and for any other script that sources this file.
# Those do not fork: a runlevel calls them thousands of times.

# shellcheck disable=SC2034 # scripts test it before they source this file
RC_GOT_FUNCTIONS=yes

_rc_yes() {
	case $1 in [Yy][Ee][Ss] | [Tt][Rr][Uu][Ee] | [Oo][Nn] | 1 | [Yy]) return 0 ;; esac
	return 1
}

_rc_no() {
	case $1 in '' | [Nn][Oo] | [Ff][Aa][Ll][Ss][Ee] | [Oo][Ff][Ff] | 0 | [Nn]) return 0 ;; esac
	return 1
}

# Any other word is taken for the name of a variable.
yesno() {
	# Under OpenRC y and n are no answers here, and scripts have variables of those names.
	case ${1-} in
	[YyNn]) ;;
	*) if _rc_yes "${1-}"; then return 0; elif _rc_no "${1-}"; then return 1; fi ;;
	esac
	# Packaged scripts write "{name}" for "${name}", and under OpenRC that works.
	case $1 in \{?*\}) set -- "${1#?}" && set -- "${1%?}" ;; esac
	case $1 in
	[0-9]* | *[!A-Za-z0-9_]*) ;;
	*)
		eval "_rc_word=\${$1-}"
		_rc_yes "$_rc_word" && return 0
		[ -n "$_rc_word" ] && _rc_no "$_rc_word" && return 1
		;;
	esac
	vewarn "\$$1 is neither yes nor no"
	return 2
}

_rc_in_colour() {
	[ -t 1 ] && [ "${TERM:-dumb}" != dumb ] && [ -z "${NO_COLOR-}" ] && ! _rc_no "${EINFO_COLOR:-yes}"
}

# COLOUR ENDING WORD...: a line that begins with a star. The helpers read UNITRC_OPEN_LINE too.
_rc_say() {
	_rc_star='*' _rc_ending=$2 _rc_line=
	_rc_in_colour && _rc_star="\\033[1;$1m*\\033[0m"
	shift 2
	[ $# -gt 0 ] || return 0
	for _rc_word; do _rc_line="$_rc_line $_rc_word"; done
	# shellcheck disable=SC2059 # the user's text goes through %s
	printf "${UNITRC_OPEN_LINE:+\\n} $_rc_star%${EINFO_INDENT:-0}s%s$_rc_ending" '' "$_rc_line"
	case $_rc_ending in
	*n) UNITRC_OPEN_LINE= ;;
	*) export UNITRC_OPEN_LINE=1 ;;
	esac
}

einfo() { _rc_yes "${EINFO_QUIET-}" || _rc_say 32 '\n' "$@"; }
einfon() { _rc_yes "${EINFO_QUIET-}" || _rc_say 32 '' "$@"; }
ewarn() { _rc_yes "${EINFO_QUIET-}" || _rc_say 33 '\n' "$@" >&2; }
ewarnn() { _rc_yes "${EINFO_QUIET-}" || _rc_say 33 '' "$@" >&2; }
ebegin() { _rc_yes "${EINFO_QUIET-}" || _rc_say 32 ' ...' "$@"; }
eerror() { _rc_yes "${EERROR_QUIET-}" || _rc_say 31 '\n' "$@" >&2; return 1; }
eerrorn() { _rc_yes "${EERROR_QUIET-}" || _rc_say 31 '' "$@" >&2; return 1; }

_rc_bracket() {
	if _rc_in_colour; then
		printf '\033[999C\033[6D \033[1;34m[\033[1;%sm %s \033[1;34m]\033[0m\n' "$1" "$2"
	else
		printf ' [ %s ]\n' "$2"
	fi
	UNITRC_OPEN_LINE=
}

# COLOUR [STATUS] [WORD...]: text where the status belongs is a failure.
_rc_end() {
	_rc_colour=$1
	shift
	case ${1:-0} in
	- | ?*-* | *[!0-9-]*) _rc_status=1 ;;
	*)
		_rc_status=${1:-0}
		[ $# -eq 0 ] || shift
		;;
	esac
	[ "$_rc_status" -ge 0 ] || _rc_status=255
	if _rc_yes "${EINFO_QUIET-}"; then
		:
	elif [ "$_rc_status" -eq 0 ]; then
		_rc_bracket 32 ok
	elif [ $# -eq 0 ]; then
		_rc_bracket "$_rc_colour" '!!'
	else
		{
			_rc_say "$_rc_colour" '\n' "$@"
			_rc_bracket "$_rc_colour" '!!'
		} >&2
	fi
	return "$_rc_status"
}

eend() { _rc_end 31 "$@"; }
ewend() { _rc_end 33 "$@"; }
eindent() { export EINFO_INDENT=$((${EINFO_INDENT:-0} + 2)); }
eoutdent() { export EINFO_INDENT=$((${EINFO_INDENT:-0} > 2 ? EINFO_INDENT - 2 : 0)); }

_rc_if_verbose() { ! _rc_yes "${EINFO_VERBOSE-}" || "$@"; }
veinfo() { _rc_if_verbose einfo "$@"; }
veinfon() { _rc_if_verbose einfon "$@"; }
vewarn() { _rc_if_verbose ewarn "$@"; }
vewarnn() { _rc_if_verbose ewarnn "$@"; }
vebegin() { _rc_if_verbose ebegin "$@"; }
veindent() { _rc_if_verbose eindent; }
veoutdent() { _rc_if_verbose eoutdent; }
veend() { if _rc_yes "${EINFO_VERBOSE-}"; then eend "$@"; else eend "$@" >/dev/null 2>&1; fi; }
vewend() { if _rc_yes "${EINFO_VERBOSE-}"; then ewend "$@"; else ewend "$@" >/dev/null 2>&1; fi; }

eval_ecolors() {
	# It is called as $(eval_ecolors), so it is the error output that shows whether there is a terminal.
	if _rc_in_colour >&2; then
		printf "%s='\\033[%sm'\\n" GOOD '1;32' WARN '1;33' BAD '1;31' HILITE '1;36' BRACKET '1;34' NORMAL 0
	else
		printf "%s=''\\n" GOOD WARN BAD HILITE BRACKET NORMAL
	fi
}

rc_runlevel() { rc-status --runlevel; }

# A hook that sources this file expects the other helpers too.
case :${PATH-}: in
*:"${RC_LIBEXECDIR:=/lib/rc}/bin":*) ;;
*) export PATH="$RC_LIBEXECDIR/bin:${PATH:-/bin:/sbin:/usr/bin:/usr/sbin}" ;;
esac
