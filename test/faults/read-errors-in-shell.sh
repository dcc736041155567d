# When the run folder cannot be read, a state query says why and ends its script. It answers neither yes nor no.
# needs: strace
traced db; quietly rc-service db start
script asks <<<'extra_commands=ask; ask() { if service_stopped db; then echo stopped; else echo running; fi; }'
rc-service asks ask
unreadable() { strace --quiet=all -f -o /dev/null -P /run/openrc/started -P /run/openrc/started/. -P /run/openrc/started/db -e inject=%%stat,openat:error=EIO "$@"; }
query='. /lib/rc/sh/rc-functions.sh; service_stopped db; echo answered'
RC_SVCDIR=/run/openrc unreadable sh -c "$query" 2>&1; echo "status $?"
