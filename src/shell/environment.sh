# shellcheck shell=sh
# Loads a unitscript's conf.d files or env scripts, and writes the environment that they leave to descriptor 7.
# With +a first, as for rc.conf, a variable is exported only if the file says so.
_rc_all=-a
if [ "$1" = +a ]; then _rc_all=+a && shift; fi
for _rc_source; do
	# shellcheck disable=SC1090
	case $_rc_source in
	/*) set "$_rc_all" && . "$_rc_source" 7>&- ;;
	*) set "$_rc_all" && eval "eval \"\$${_rc_source%%:*}\"" 7>&- ;;
	esac
	set +a
done
unset _rc_source _rc_all
exec /bin/cat /proc/self/environ >&7
