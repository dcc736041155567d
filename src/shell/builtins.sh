# shellcheck shell=sh
# What a script may call while it is loaded, both to run it and to read its dependencies.
# States and values are read from the mirror, which takes no process.

# shellcheck source=functions.sh
. "${UNITRC_HOME:-$RC_LIBEXECDIR}/sh/functions.sh"

# PART: loads a file of the runtime, once. To parse them all would be most of the work of an action's shell.
_rc_parts=
_rc_use() {
	case $_rc_parts in *" $1 "*) return 0 ;; esac
	_rc_parts="$_rc_parts $1 "
	# shellcheck disable=SC1090
	. "${UNITRC_HOME:-$RC_LIBEXECDIR}/sh/$1.sh" || exit
}

# STATE [SERVICE]: the service may be given by its path. A test cannot tell an error from an absence, so where the
# folder does not show, the helper is asked. If that cannot tell either, it says why, and the script ends.
_rc_is() {
	set -- "$1" "${2:-$RC_SVCNAME}"
	[ ! -L "$RC_SVCDIR/$1/${2##*/}" ] || return 0
	[ ! -d "$RC_SVCDIR/$1/." ] || return 1
	command "service_$1" "${2##*/}" || { [ $? -eq 1 ] || exit 1; return 1; }
}

service_started() { _rc_is started "$@"; }
service_starting() { _rc_is starting "$@"; }
service_stopping() { _rc_is stopping "$@"; }
service_inactive() { _rc_is inactive "$@"; }
service_wasinactive() { _rc_is wasinactive "$@"; }
service_hotplugged() { _rc_is hotplugged "$@"; }
service_stopped() { ! { service_started "$@" || service_starting "$@" || service_stopping "$@" || service_inactive "$@"; }; }

service_get_value() {
	case ${1-} in
	command | pidfile | procname) command service_get_value "$1" ;;
	*)
		if [ -f "$RC_SVCDIR/options/$RC_SVCNAME/${1-}" ]; then
			cat "$RC_SVCDIR/options/$RC_SVCNAME/$1"
		else
			[ ! -d "$RC_SVCDIR/options/." ] && command service_get_value "$@"
		fi
		;;
	esac
}

# Scripts call this as they are read, when no command answers helpers and a helper would have to start Node.
shell_var() {
	_rc_line=
	for _rc_word; do
		_rc_line=${_rc_line:+$_rc_line }
		while _rc_text=${_rc_word%%[!A-Za-z0-9]*} && [ "$_rc_text" != "$_rc_word" ]; do
			_rc_line=$_rc_line${_rc_text}_ _rc_word=${_rc_word#"$_rc_text"?}
		done
		_rc_line=$_rc_line$_rc_word
	done
	echo "$_rc_line"
}

# shellcheck disable=SC2034 # for scripts that mount
net_fs_list='afs ceph cifs coda davfs fuse.glusterfs fuse.sshfs gfs gfs2 glusterfs lustre ncpfs nfs nfs4 ocfs2 smb3 smbfs'

# runtime.sh and scan.sh each define _rc_verb.
need() { _rc_verb need "$@"; }
use() { _rc_verb use "$@"; }
want() { _rc_verb want "$@"; }
after() { _rc_verb after "$@"; }
before() { _rc_verb before "$@"; }
provide() { _rc_verb provide "$@"; }
keyword() { _rc_verb keyword "$@"; }
config() { _rc_verb config "$@"; }
reexport() { _rc_verb reexport "$@"; }
conflict() { _rc_verb conflict "$@"; }

# [-e] FILE: with -e, a file that is not there is no error.
sourcex() {
	if [ "$1" = -e ]; then
		[ -e "$2" ] || return 1
		shift
	fi
	# shellcheck disable=SC1090
	. "$1" || _rc_cannot_load "$1"
}

_rc_loading_failed() { :; }
_rc_cannot_load() {
	_rc_loading_failed
	eerror "$RC_SVCNAME: error loading ${1#UNITRC_TEXT_*:}"
	exit 1
}

# Loads the sources in "$@" (catalog/script-host.ts). It is text to eval, since in a function of its own
# bash's `declare` would make a script's variables local to the loading.
# shellcheck disable=SC2016,SC2034
_rc_load='for _rc_source; do
	set -- "$RC_SERVICE" ${_rc_action:+"$_rc_action"}
	case $_rc_source in
	/*) . "$_rc_source" ;;
	*) . "${UNITRC_HOME:-$RC_LIBEXECDIR}/sh/decoded.sh" ;;
	esac || _rc_cannot_load "$_rc_source"
done'

# With an empty PATH, a program of that name does not count.
_rc_is_function() { PATH=/dev/null command -v "$1" >/dev/null; }

# NAME[=VALUE]...: a name alone takes the value of the shell's variable, exported or not.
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

# Few scripts use the other cgroup functions, so each loads them all when it is first called.
for _rc_name in cgroup_add_service cgroup_fallback_cleanup cgroup_find_path cgroup_get_pids cgroup_running \
	cgroup_set_limits cgroup_set_values cgroup2_find_path cgroup2_kill_cgroup cgroup2_remove cgroup2_set_limits; do
	eval "$_rc_name() { _rc_use rc-cgroup; $_rc_name \"\$@\"; }"
done
