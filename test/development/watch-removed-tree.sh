# Removing a watched tree costs the supervisor about what finding it did, so other services' respawns do not wait.
mkdir -p /t/p; cd /t/p || exit
echo 'services: {app: {program: "echo app >>/t/trace; exec /t/napd 300", watch: src}}' >unitrc.yaml
mkdir -p src/built/{1..80}/{1..100}; touch src/built/1/1/file
quietly unitrc up -d; eventually 'grep -q app /t/trace'; : >/t/trace
read -r supervisor _ <.rc/supervisor; ticks() { awk '{ print $14 + $15 }' /proc/$supervisor/stat; }
finding=$(ticks); rm -r src/built
eventually 'grep -q app /t/trace' >/dev/null
(($(ticks) - finding < 2 * finding)) && echo "removal is cheap" || echo "removal costs over twice the start"
