# shellcheck shell=sh
# start, stop and status for a script that only sets variables: they become one call of a helper.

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
		_rc_use "$2"
		"${2}_$1"
		;;
	*)
		[ "$1" != start ] || ewarn "$RC_SVCNAME: unknown supervisor $2; using start-stop-daemon"
		"ssd_$1"
		;;
	esac
}

# A script may call or replace these, so the parts define other names.
ssd_start() { _rc_use ssd-start; _rc_ssd_start; }
ssd_stop() { _rc_use ssd-stop; _rc_ssd_stop; }
supervise_start() { _rc_use supervise; _rc_supervise_start; }
supervise_stop() { _rc_use supervise; _rc_supervise_stop; }

_status() { service_status; }
ssd_status() { service_status; }
supervise_status() { service_status; }
