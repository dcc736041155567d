# shellcheck shell=sh
# supervisor=s6: hands a service directory to the s6-svscan service.

_rc_s6_link=$RC_SVCDIR/s6-scan/$RC_SVCNAME

_rc_s6_bring_up() {
	ln -sfn "$_rc_s6_source" "$_rc_s6_link" || return
	s6-svscanctl -a "$RC_SVCDIR/s6-scan" || eerror "$RC_SVCNAME: no scanner runs; add 'need s6-svscan'" || return
	unitrc-await 5 s6-svok "$_rc_s6_link" || return
	s6-svc -wu -T 10000 -u "$_rc_s6_link" || return
	# shellcheck disable=SC2086 # a list of options
	[ -z "${s6_svwait_options_start-}" ] || s6-svwait $s6_svwait_options_start "$_rc_s6_link"
}

s6_start() {
	_rc_s6_source=${s6_service_path:-/var/svc.d/$RC_SVCNAME}
	[ -d "$_rc_s6_source" ] || eerror "$RC_SVCNAME: $_rc_s6_source is not an s6 service directory" || return
	ebegin "Starting ${name:-$RC_SVCNAME}"
	_rc_s6_bring_up || { s6-svc -d "$_rc_s6_link" 2>/dev/null; rm -f "$_rc_s6_link"; false; }
	eend $? "Failed to start ${name:-$RC_SVCNAME}"
}

_rc_s6_bring_down() {
	s6-svok "$_rc_s6_link" || return 0
	s6-svc -wD -T "${s6_service_timeout_stop:-10000}" -d "$_rc_s6_link" ||
		{ _rc_yes "${s6_force_stop-}" && s6-svc -wD -T 10000 -k "$_rc_s6_link"; }
}

# The link goes too, or a scanner that starts anew would bring the service up unasked.
s6_stop() {
	ebegin "Stopping ${name:-$RC_SVCNAME}"
	_rc_s6_bring_down && rm -f "$_rc_s6_link"
	eend $? "Failed to stop ${name:-$RC_SVCNAME}"
}

s6_status() {
	if service_started && s6-svstat "$_rc_s6_link" 2>/dev/null && [ "$(s6-svstat -o up "$_rc_s6_link")" != true ]; then
		eerror "status: crashed"
		return 32
	fi
	service_status
}
