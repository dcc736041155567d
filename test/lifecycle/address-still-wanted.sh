# A service is not stopped for an address that another will still have.
mkdir /t/p; cd /t/p || exit
define() {
  echo "services:
  a: { command: /t/napd 300, listen: '127.0.0.1:$1' }
  b: { command: $3, listen: '127.0.0.1:$2' }
  c: { command: /t/napd $4 }" >unitrc.yaml
}
pid() { cat ".rc/options/$1/child_pid"; }
left() { [ "$(pid a)" = "$before" ] && echo "a was left running"; }
define 7001 7002 '/t/napd 301' 300; quietly unitrc up -d; before=$(pid a)
echo "half a swap"; define 7002 7001 '/t/napd 301' 300; unitrc restart a 2>&1 | grep -o 'in use by b'; left
echo "the other restarts, and keeps it"; define 7002 7002 '/t/napd 302' 300; verdict unitrc apply; left
echo "the other is held back"; define 7002 7001 /t/missing 303; verdict unitrc apply; left
pgrep -c -f '^/t/napd 303'
