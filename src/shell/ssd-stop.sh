# shellcheck shell=sh disable=SC2154 # the variables are the script's
# The default stop under start-stop-daemon.

_rc_use daemon-call

_rc_ssd_stop() {
	# A start of the script's own may have left these for the default stop.
	for _rc_word in command pidfile procname chroot; do
		[ ! -s "$RC_SVCDIR/options/$RC_SVCNAME/$_rc_word" ] || eval "$_rc_word=\$(service_get_value $_rc_word)"
	done
	[ -n "${command-}${procname-}${pidfile-}${UNITRC_RUNS_UNDER-}" ] || return 0
	_rc_call='start-stop-daemon --stop'
	[ -z "${chroot-}" ] || _rc_option --chroot chroot
	[ -z "${pidfile-}" ] || _rc_option --pidfile pidfile
	[ -z "${procname-}" ] || _rc_option --name procname
	[ -z "${retry-}" ] || _rc_literal --retry retry
	[ -z "${stopsig-}" ] || _rc_literal --signal stopsig
	_rc_no "${stopgroup-}" || _rc_call="$_rc_call --stop-group"
	! _rc_yes "${command_progress-}" || _rc_call="$_rc_call --progress"
	if [ -n "${command-}" ]; then
		_rc_program=$command
		[ -f "$command" ] || _rc_program=${command%%[[:space:]]*}
		[ -z "$_rc_program" ] || _rc_option --exec _rc_program
	fi
	_rc_perform Stopping stop
}
