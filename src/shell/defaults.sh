# shellcheck shell=sh
# start, stop and status for a script that only sets variables: they become one call of a helper.
# The values go through eval, since scripts put quotes and redirections in them.

start() { default_start; }
stop() { default_stop; }
status() { default_status; }

default_start() {
	case ${supervisor-}:${rc_listen:+1}${rc_schedule:+1} in
	:1*) supervise_start ;;
	*) _rc_dispatch start "${supervisor-}" ;;
	esac
}
# What it was started under counts, though conf.d may have changed since.
default_stop() { _rc_dispatch stop "${UNITRC_RUNS_UNDER:-${supervisor-}}"; }
default_status() { _rc_dispatch status "${supervisor-}"; }

_rc_dispatch() {
	case $2 in
	'' | start-stop-daemon) "ssd_$1" ;;
	supervise-daemon) "supervise_$1" ;;
	s6 | runit)
		# shellcheck disable=SC1090
		. "${UNITRC_HOME:-$RC_LIBEXECDIR}/sh/$2.sh"
		"${2}_$1"
		;;
	*)
		[ "$1" != start ] || ewarn "$RC_SVCNAME: unknown supervisor $2; using start-stop-daemon"
		"ssd_$1"
		;;
	esac
}

# The call is built in $_rc_call. A value may hold the service's name; where that is one that a shell could run
# (UNITRC_ODD_NAME), every value goes in as a reference, which eval expands but does not parse.

# OPTION VARIABLE: as one word.
_rc_literal() { _rc_call="$_rc_call $1 \"\$$2\""; }

# OPTION VARIABLE: likewise, unless it holds quoting or expansions for eval.
_rc_option() {
	eval "_rc_text=\${$2-}"
	case ${UNITRC_ODD_NAME-}:$_rc_text in
	?*:*) _rc_literal "$1" "$2" ;;
	*[\"\'\\\$\`]* | :[~[:space:]]* | *[[:space:]] | *' -'*) _rc_call="$_rc_call $1 $_rc_text" ;;
	*) _rc_literal "$1" "$2" ;;
	esac
}

# VARIABLE...: as shell text.
_rc_words() {
	for _rc_word; do
		if [ -n "${UNITRC_ODD_NAME-}" ]; then _rc_text="\${$_rc_word-}"; else eval "_rc_text=\${$_rc_word-}"; fi
		_rc_call="$_rc_call $_rc_text"
	done
}

# It may hold arguments too.
_rc_command() { if [ -f "$command" ]; then _rc_literal '' command; else _rc_words command; fi; }

_rc_launch_options() {
	# A variable or a look-up that came out empty must not leave the daemon running as root.
	[ -n "${command_user-unset}" ] || eerror "$RC_SVCNAME: command_user is empty; name a user, or unset it" || return
	[ -z "${chroot-}" ] || _rc_option --chroot chroot
	[ -z "${directory-}" ] || _rc_option --chdir directory
	[ -z "${pidfile-}" ] || _rc_option --pidfile pidfile
	[ -z "${command_user-}" ] || _rc_option --user command_user
	[ -z "${input_file-}" ] || _rc_option --stdin input_file
	[ -z "${output_log-}" ] || _rc_option --stdout output_log
	[ -z "${error_log-}" ] || _rc_option --stderr error_log
	[ -z "${output_logger-}" ] || _rc_literal --stdout-logger output_logger
	[ -z "${error_logger-}" ] || _rc_literal --stderr-logger error_logger
	[ -z "${capabilities-}" ] || _rc_literal --capabilities capabilities
	[ -z "${secbits-}" ] || _rc_literal --secbits secbits
	[ -z "${umask-}" ] || _rc_literal --umask umask
	[ -z "${notify-}" ] || _rc_literal --notify notify
	_rc_no "${no_new_privs-}" || _rc_call="$_rc_call --no-new-privs"
}

# TITLE VERB: makes the call. Unquoted, so that a newline in a value separates words and not commands.
_rc_perform() {
	ebegin "$1 ${name:-$RC_SVCNAME}"
	# shellcheck disable=SC2086
	eval UNITRC_MAIN=1 $_rc_call
	eend $? "Failed to $2 ${name:-$RC_SVCNAME}"
}

# It is inactive before the launch, since the daemon may call its hook at once. In a roll it stays started.
_rc_perform_start() {
	if ! _rc_yes "${start_inactive-}" || _rc_yes "${IN_BACKGROUND-}" || [ -n "${UNITRC_ROLLS-}" ]; then
		_rc_perform Starting start
	else
		mark_service_inactive
		_rc_perform Starting start || { mark_service_stopped && false; }
	fi
}

ssd_start() {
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

ssd_stop() {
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

_rc_supervised_stop_options() {
	[ -z "${retry-}" ] || _rc_literal --retry retry
	[ -z "${stopsig-}" ] || _rc_literal --stop-signal stopsig
	_rc_no "${stopgroup-}" || _rc_call="$_rc_call --stop-group"
}

supervise_start() {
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

supervise_stop() {
	# shellcheck disable=SC2016
	_rc_call='supervise-daemon "$RC_SVCNAME" --stop'
	_rc_supervised_stop_options
	_rc_perform Stopping stop
}

_status() { service_status; }
ssd_status() { service_status; }
supervise_status() { service_status; }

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
