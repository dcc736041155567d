# shellcheck shell=sh
# Loads a unitscript's conf.d files or env scripts, and writes the environment that they leave to descriptor 7.
for _rc_source; do
	# shellcheck disable=SC1090
	case $_rc_source in
	/*) set -a && . "$_rc_source" 7>&- ;;
	*) set -a && eval "eval \"\$${_rc_source%%:*}\"" 7>&- ;;
	esac
	set +a
done
unset _rc_source
exec /bin/cat /proc/self/environ >&7
