# `unitrc restart` restarts the others when an entry has been renamed, and leaves the old one to `unitrc apply`.
mkdir /t/p; cd /t/p || exit
echo 'services: { old: { command: /t/napd 300 }, web: { program: "echo web >>/t/trace; exec sleep 300" } }' >unitrc.yaml
quietly unitrc up -d; eventually 'grep web /t/trace'; sed -i s/old/new/ unitrc.yaml
verdict unitrc restart; eventually '[ "$(grep -c web /t/trace)" = 2 ]'; trace; running napd
unitrc restart 2>&1 | grep -o 'old is no longer defined'
