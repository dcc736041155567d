# shellcheck shell=sh disable=SC2154 # the variables are the script's
# The default start under start-stop-daemon.

_rc_use daemon-call

_rc_ssd_start() {
	if [ -z "${command-}" ]; then
		ewarn "$RC_SVCNAME has neither a command nor a start function, so there is nothing to run"
		return 0
	fi
	_rc_call='start-stop-daemon --start --exec'
	_rc_command
	_rc_launch_options || return
	[ -z "${procname-}" ] || _rc_option --name procname
	if _rc_yes "${command_background-}" || yesno "${command_background-}"; then
		[ -n "${pidfile-}" ] || eerror "$RC_SVCNAME: command_background needs a pidfile" || return
		[ -z "${command_args_background-}" ] ||
			eerror "$RC_SVCNAME: set command_background or command_args_background, not both" || return
		_rc_call="$_rc_call --background --make-pidfile"
	fi
	_rc_words start_stop_daemon_args
	_rc_call="$_rc_call --"
	_rc_words command_args command_args_background
	_rc_perform_start
}
