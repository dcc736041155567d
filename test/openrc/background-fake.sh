# in_background_fake changes the state without running the script's functions.
script vpn <<'END'
in_background_fake="start stop"
start() { echo +vpn >>/t/trace; }; stop() { echo -vpn >>/t/trace; }
END
traced app 'need vpn'
quietly openrc default; quietly rc-service app start; trace
code env IN_BACKGROUND=yes rc-service vpn stop; trace; states vpn app
code env IN_BACKGROUND=yes rc-service vpn start; eventually 'rc-service app status'; trace; states vpn app
code rc-service vpn stop; trace
