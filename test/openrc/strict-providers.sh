# With rc_depend_strict every provider in the runlevel is needed; without it, the last one up.
traced eth 'provide net'; traced wlan 'provide net'; traced app 'need net'
enable default eth wlan
quietly openrc default; quietly rc-service eth stop; trace_sorted
code rc-service app start; trace
code rc-service wlan stop; trace
echo rc_depend_strict=NO >/etc/rc.conf; quietly rc-update -u
quietly rc-service wlan start; quietly rc-service app start; trace
code rc-service eth stop; trace
code rc-service wlan stop; trace
