# After a change of `copies`, each new copy has the variables that the service was brought up with.
mkdir -p /t/p; cd /t/p || exit
echo 'MODE=dotenv' >.env
define() { echo "services: { web: { $1 program: 'echo \"\$MODE\" >>/t/trace; exec /t/napd 300' } }" >unitrc.yaml; }
# The second argument is the number of starts to expect.
after() { quietly "${@:3}"; eventually "[ \$(cat /t/trace 2>/dev/null | wc -l) -ge $2 ]"; echo -n "$1: "; trace; }
define ''
after "brought up" 1 env MODE=given unitrc up -d
define 'copies: 2,'
after "copies added" 2 unitrc apply
define 'copies: 3,'
after "one more by apply" 1 unitrc apply
define 'copies: 4,'
after "one more by up" 1 unitrc up -d
define 'copies: 5,'
after "one more by restart" 5 unitrc restart web
define 'copies: 6,'
after "one more, overridden" 1 env MODE=other unitrc start web.6
quietly unitrc stop web.6
define ''
after "copies taken out" 1 unitrc apply
quietly unitrc down
define 'copies: 2,'
after "after down" 2 unitrc up -d
quietly unitrc down
