# A failed start_post or stop_post undoes nothing but the state; an early exit counts as the result.
script app <<'END'
start() { echo +app >>/t/trace; }; stop() { echo -app >>/t/trace; }
start_post() { [ ! -e /t/fail-start ]; }; stop_post() { [ ! -e /t/fail-stop ]; }
END
script early <<'END'
start() { exit 0; }
start_post() { echo start_post >>/t/trace; }
END
script needy <<'END'
required_dirs=/t/data
start_pre() { echo start_pre >>/t/trace; }
start() { :; }
END
quietly openrc default
touch /t/fail-start /t/fail-stop
show rc-service app start; trace; states app
rm /t/fail-start; code rc-service app start
show rc-service app stop; trace; states app
code rc-service early start; trace; states early
mentions /t/data rc-service needy start; trace
mkdir /t/data; code rc-service needy start; trace
