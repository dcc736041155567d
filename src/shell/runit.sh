# shellcheck shell=sh
# supervisor=runit: hands a service directory to the runsvdir service.

_rc_runit_link=$RC_SVCDIR/sv/$RC_SVCNAME

runit_start() {
	_rc_runit_source=${runit_service:-/etc/sv/$RC_SVCNAME}
	[ -d "$_rc_runit_source" ] || eerror "$RC_SVCNAME: $_rc_runit_source is not a runit service directory" || return
	[ -d "$RC_SVCDIR/sv" ] || eerror "$RC_SVCNAME: no scanner runs; add 'need runsvdir'" || return
	ebegin "Starting ${name:-$RC_SVCNAME}"
	# runsvdir looks for new services every five seconds.
	{ ln -sfn "$_rc_runit_source" "$_rc_runit_link" &&
		unitrc-await 15 sv status "$_rc_runit_link" &&
		sv start "$_rc_runit_link" >/dev/null; } || { rm -f "$_rc_runit_link"; false; }
	eend $? "Failed to start ${name:-$RC_SVCNAME}"
}

runit_stop() {
	ebegin "Stopping ${name:-$RC_SVCNAME}"
	{ ! sv status "$_rc_runit_link" >/dev/null 2>&1 || sv stop "$_rc_runit_link" >/dev/null; } && rm -f "$_rc_runit_link"
	eend $? "Failed to stop ${name:-$RC_SVCNAME}"
}

runit_status() {
	if service_started; then
		case $(sv status "$_rc_runit_link" 2>&1) in
		down:* | fail:*)
			eerror "status: crashed"
			return 32
			;;
		esac
	fi
	service_status
}
