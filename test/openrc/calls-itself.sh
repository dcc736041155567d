# A script that calls rc-service on itself gets an answer at once.
script app <<'END'
extra_commands=again
me() { rc-service "$RC_SVCNAME" "$@" >/dev/null 2>&1; echo "$*=$?" >>/t/trace; }
start() { echo +app >>/t/trace; [ ! -e /t/ask ] || { me status; me start; me stop; }; }
stop() { echo -app >>/t/trace; [ ! -e /t/ask ] || { me status; me stop; me zap; }; }
again() { me restart; me --nodeps restart; me stop; }
END
quietly openrc default
touch /t/ask
code rc-service app start; trace; states app
code rc-service app stop; trace; states app
rm /t/ask; quietly rc-service app start; trace
code rc-service app again; trace; states app
