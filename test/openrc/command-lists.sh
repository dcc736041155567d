# Several commands in one call, unknown ones, and whose exit status comes back.
script app <<'END'
extra_commands="check promised"
check() { echo "check:$RC_CMD:$#" >>/t/trace; return 7; }
helper() { echo helper >>/t/trace; }
start() { echo +app >>/t/trace; }; stop() { echo -app >>/t/trace; }
END
script own <<'END'
start() { return 5; }
status() { echo mine; return 9; }
END
quietly openrc default
code rc-service; code rc-service app; code /etc/init.d/app
code rc-service app check; trace
code rc-service app helper; code rc-service app promised; trace
code rc-service app stop start; trace
show rc-service app status stop status; trace
code rc-service app zap start; trace
code rc-service own start; show rc-service own status
code openrc-run /etc/init.d/app status
