# shellcheck shell=sh
# The commands that look at a script without starting or stopping it.

_rc_run_describe() {
	if _rc_is_function describe; then
		describe
		return
	fi
	if [ -n "${description-}" ]; then einfo "$description"; else ewarn "No description for $RC_SVCNAME"; fi
	for _rc_name in ${extra_commands-} ${opts-} ${extra_started_commands-} ${extra_stopped_commands-}; do
		_rc_text=
		case $_rc_name in *[!A-Za-z0-9_]*) ;; *) eval "_rc_text=\${description_$_rc_name-}" ;; esac
		if [ -n "$_rc_text" ]; then einfo "$_rc_name: $_rc_text"; else ewarn "$_rc_name: no description"; fi
	done
}

_rc_run_depend() {
	cd "${UNITRC_HOME:-$RC_LIBEXECDIR}/empty" || return
	! _rc_is_function depend || depend
	return 0
}

_rc_run_healthcheck() { ! _rc_is_function healthcheck || healthcheck; }
_rc_run_load() { :; }
_rc_run_unhealthy() { ! _rc_is_function unhealthy || unhealthy; }

# For unitrc exec: what its daemon would inherit, and the variables that place it.
_rc_run_environment() {
	export UNITRC_USER="${command_user-}" UNITRC_DIRECTORY="${directory-}" UNITRC_CHROOT="${chroot-}" UNITRC_UMASK="${umask-}"
	export UNITRC_COMMAND="${command-}"
	exec /bin/cat /proc/self/environ >&7
}
