# Later commands keep to the file that `up -f` chose, until a plain `up` finds nothing running. `projects` lists it.
mkdir -p /t/shop/src /t/bare; cd /t/shop || exit
echo 'web: echo production >>/t/trace; exec /t/napd 300' >Procfile
echo 'web: echo development >>/t/trace; exec /t/napd 300' >Procfile.dev
ran() { eventually 'test -s /t/trace'; trace; }
quietly unitrc up -d -f Procfile.dev; ran
(cd src && quietly unitrc restart web); ran
code unitrc up -d -f Procfile.missing; code unitrc up -d; trace
unitrc status 2>&1 | grep -o 'Project [^ ]*'

echo "a folder with no usual file, even without its .rc:"
echo 'services: {db: {command: /t/napd 301}, cache: {command: /t/napd 302}}' >/t/bare/ci.yml
quietly unitrc up -d -f /t/bare/ci.yml; unitrc projects; unitrc projects --json | grep -c '"folder"'
(cd /t/bare && rm -r .rc && code unitrc lint && code unitrc down); running napd

echo "another file takes over, and after down the usual one is back:"
quietly unitrc up -d -f Procfile; ran; quietly unitrc up -d ./Procfile.dev; ran; running napd
quietly unitrc down; quietly unitrc up -d; ran; quietly unitrc down

echo "in the foreground, and for one command:"
unitrc up -f Procfile.dev >/dev/null 2>&1 & ran; kill $!; wait $!
unitrc -q with -f /t/bare/ci.yml db -- pgrep -c -f 'napd 30[0-9]$'; running napd; show unitrc projects
