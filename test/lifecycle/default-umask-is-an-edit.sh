# `umask: 0022` holds over a profile's umask, so adding it or taking it out is a change, though it is the default.
mkdir -p /t/p; cd /t/p || exit
define() { echo "services: { web: { $1 command: /t/napd 300 } }" >unitrc.yaml; }
changed() { echo "$1: $(unitrc apply --dry-run --json 2>/dev/null | tr -d ' \n' | grep -o '"changed":[^]]*]')"; }
define ''
quietly unitrc up -d
changed "as it started"
define 'umask: 0022,'
changed "added"
quietly unitrc apply
changed "applied"
define ''
changed "taken out"
quietly unitrc down
