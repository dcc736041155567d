# shellcheck shell=sh disable=SC2154 # the variables are the script's
# Turns a script's variables into a call of start-stop-daemon or supervise-daemon.
# The values go through eval, since scripts put quotes and redirections in them.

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
