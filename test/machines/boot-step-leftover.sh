# What a boot script with an empty stop leaves behind, as checkroot.sh does logsave, is not its daemon.
file /etc/init.d/check <<'END'
#!/bin/sh
### BEGIN INIT INFO
# Provides: check
### END INIT INFO
case "$1" in
  start) /t/napd 300 >/dev/null 2>&1 & ;;
  stop)
	# No-op
	;;
  status) exit 0 ;;
esac
END
enable default check
code openrc default
kill "$(live napd)"; eventually '[ -z "$(live napd)" ]'
show rc-status --crashed
verdict test -e /run/openrc/daemons/check/001
