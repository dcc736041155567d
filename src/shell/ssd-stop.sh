# shellcheck shell=sh disable=SC2154 # the variables are the script's
# The default stop under start-stop-daemon.

_rc_use daemon-call

# Sets the variables that the start has saved, and lists them in $_rc_saved.
_rc_read_saved() {
	_rc_saved=
	for _rc_word in command pidfile procname chroot; do
		[ -s "$RC_SVCDIR/options/$RC_SVCNAME/$_rc_word" ] || continue
		IFS= read -r _rc_text <"$RC_SVCDIR/options/$RC_SVCNAME/$_rc_word" || [ -n "$_rc_text" ] || continue
		# Arguments in $command are not saved, and stop_post may need them.
		case $_rc_word:${command-} in command:"$_rc_text"[[:space:]]*) continue ;; esac
		eval "$_rc_word=\$_rc_text"
		_rc_saved="$_rc_saved $_rc_word "
	done
}

# OPTION VARIABLE [SAVED_AS]: a saved value has been through eval once, and must not go through it again.
_rc_stop_option() {
	case $_rc_saved in
	*" ${3:-$2} "*) _rc_literal "$1" "$2" ;;
	*) _rc_option "$1" "$2" ;;
	esac
}

_rc_ssd_stop() {
	_rc_read_saved
	[ -n "${command-}${procname-}${pidfile-}${UNITRC_RUNS_UNDER-}" ] || return 0
	_rc_call='start-stop-daemon --stop'
	[ -z "${chroot-}" ] || _rc_stop_option --chroot chroot
	[ -z "${pidfile-}" ] || _rc_stop_option --pidfile pidfile
	[ -z "${procname-}" ] || _rc_stop_option --name procname
	[ -z "${retry-}" ] || _rc_literal --retry retry
	[ -z "${stopsig-}" ] || _rc_literal --signal stopsig
	_rc_no "${stopgroup-}" || _rc_call="$_rc_call --stop-group"
	! _rc_yes "${command_progress-}" || _rc_call="$_rc_call --progress"
	if [ -n "${command-}" ]; then
		_rc_program=$command
		[ -f "$command" ] || _rc_program=${command%%[[:space:]]*}
		[ -z "$_rc_program" ] || _rc_stop_option --exec _rc_program command
	fi
	_rc_perform Stopping stop
}
