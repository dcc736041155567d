# Init's Node process does not stay frozen, so a command and a signal both take the system down.
. "${BASH_SOURCE%/*}/../support/container.sh"
traced app; enable default app
boot; booted; trace
kill -STOP "$(init_node)"
code inside timeout -s KILL 20 openrc-shutdown --poweroff now
eventually 'grep -e -app /t/trace'; pkill -CONT -P "$init"; ended; trace

boot; booted; trace
kill -STOP "$(init_node)"; kill -TERM "$init"
eventually 'grep -e -app /t/trace'; pkill -CONT -P "$init"; ended; trace
