# shellcheck shell=sh disable=SC2154 # the variables are the script's
# Ends the script unless its action is an extra command that may run now.

_rc_check_extra_command() {
	# A reload function needs no declaration.
	! _rc_is_function reload || extra_commands="${extra_commands-} reload"
	_rc_listed "$_rc_action" "${extra_commands-}" "${opts-}" "${extra_started_commands-}" "${extra_stopped_commands-}" ||
		_rc_refuse "unknown function \`$_rc_action'"
	_rc_is_function "$_rc_action" || _rc_refuse "function \`$_rc_action' defined but does not exist"
	if ! _rc_yes "${RC_NODEPS-}"; then
		! _rc_listed "$_rc_action" "${extra_started_commands-}" || service_started "$RC_SVCNAME" ||
			_rc_refuse "cannot '$_rc_action' as it has not been started"
		! _rc_listed "$_rc_action" "${extra_stopped_commands-}" || service_stopped "$RC_SVCNAME" ||
			_rc_refuse "cannot '$_rc_action' as it has not been stopped"
	fi
}
