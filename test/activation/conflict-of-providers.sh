# Of two providers that conflict, the one that runs or is asked for meets a need. A mere `use` displaces nothing.
traced ntpd 'provide time'; traced chrony 'provide time; conflict ntpd'
traced client 'need time'; traced picky 'need chrony time'; traced user 'use ntpd time'
enable default ntpd; quietly openrc default; trace
verdict rc-service picky start; trace
verdict rc-service client start; trace
verdict rc-service user start; trace
quietly rc-service picky stop; trace
verdict rc-service chrony restart; trace
enable default client; quietly rc-service user stop; trace
verdict openrc default; trace
echo '# apply names what has to make way'
quietly rc-service chrony start; trace
unitrc apply --dry-run --json | tr -d ' \n' | grep -o '"stop":[^]]*]'
verdict unitrc apply; trace
