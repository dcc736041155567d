# shellcheck shell=sh disable=SC2154 # the variables are the script's
# The default start and stop under supervise-daemon.

_rc_use daemon-call

_rc_supervised_stop_options() {
	[ -z "${retry-}" ] || _rc_literal --retry retry
	[ -z "${stopsig-}" ] || _rc_literal --stop-signal stopsig
	_rc_no "${stopgroup-}" || _rc_call="$_rc_call --stop-group"
}

_rc_supervise_start() {
	[ -n "${command-}" ] || eerror "$RC_SVCNAME: supervise-daemon needs a command" || return
	# shellcheck disable=SC2016
	_rc_call='supervise-daemon "$RC_SVCNAME" --start'
	_rc_launch_options || return
	[ -z "${respawn_delay-}" ] || _rc_literal --respawn-delay respawn_delay
	[ -z "${respawn_delay_step-}" ] || _rc_literal --respawn-delay-step respawn_delay_step
	[ -z "${respawn_delay_cap-}" ] || _rc_literal --respawn-delay-cap respawn_delay_cap
	[ -z "${respawn_max-}" ] || _rc_literal --respawn-max respawn_max
	[ -z "${respawn_period-}" ] || _rc_literal --respawn-period respawn_period
	[ -z "${rc_respawn_on-}" ] || _rc_literal --respawn-on rc_respawn_on
	[ -z "${rc_max_memory-}" ] || _rc_literal --max-memory rc_max_memory
	[ -z "${rc_listen-}" ] || _rc_literal --listen rc_listen
	_rc_no "${rc_on_demand-}" || _rc_call="$_rc_call --on-demand"
	[ -z "${rc_schedule-}" ] || _rc_literal --schedule rc_schedule
	[ -z "${rc_run_timeout-}" ] || _rc_literal --run-timeout rc_run_timeout
	[ -z "${rc_random_delay-}" ] || _rc_literal --random-delay rc_random_delay
	[ -z "${rc_catch_up-}" ] || _rc_literal --catch-up rc_catch_up
	[ -z "${healthcheck_timer-}" ] || _rc_literal --healthcheck-timer healthcheck_timer
	[ -z "${healthcheck_delay-}" ] || _rc_literal --healthcheck-delay healthcheck_delay
	[ -z "${healthcheck_timeout-}" ] || _rc_literal --healthcheck-timeout healthcheck_timeout
	_rc_supervised_stop_options
	if [ -n "${supervise_daemon_args+set}" ]; then _rc_words supervise_daemon_args; else _rc_words start_stop_daemon_args; fi
	_rc_call="$_rc_call --"
	_rc_command
	_rc_words command_args command_args_foreground
	_rc_perform_start
}

_rc_supervise_stop() {
	# shellcheck disable=SC2016
	_rc_call='supervise-daemon "$RC_SVCNAME" --stop'
	_rc_supervised_stop_options
	_rc_perform Stopping stop
}
