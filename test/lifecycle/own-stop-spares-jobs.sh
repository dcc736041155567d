# A job that a script leaves running on purpose is not taken for a daemon that its stop has asked to quit.
script jobs <<'END'
start() { /t/napd 300 </dev/null >/dev/null 2>&1 & }
stop() { touch /t/stopped; }
END
quietly rc-service jobs start; eventually 'live napd | grep .'
echo "warnings: $(rc-service jobs stop 2>&1 | grep -c 'still runs')"
states jobs; running napd
