# One `unitrc apply` can move an address from one service to another, and its socket stays open.
mkdir /t/p; cd /t/p || exit
define() {
  echo services: >unitrc.yaml
  for each; do echo "  ${each%:*}: { command: /t/napd 300, listen: '127.0.0.1:${each#*:}' $more }"; done >>unitrc.yaml
}
socket() { awk -v port="$(printf ':%04X$' "$1")" '$2 ~ port && $4 == "0A" { print "socket:[" $10 "]" }' /proc/net/tcp; }
has() {
  case $(readlink "/proc/$(cat ".rc/options/$1/child_pid")/fd/3") in
  "$first") echo "$1 has the first socket" ;;
  "$second") echo "$1 has the second socket" ;;
  *) echo "$1 has another" ;;
  esac
}
define a:7001 b:7002; quietly unitrc up -d; first=$(socket 7001); second=$(socket 7002)
echo "a swap"; define a:7002 b:7001; verdict unitrc apply; has a; has b
echo "a swap of rolled services, by variables"; more=', rolling: yes'
printf 'A=7001\nB=7002\n' >.env; define 'a:${A}' 'b:${B}'; verdict unitrc apply; has a; has b
echo "a variable that names a port in use"; A=7002 verdict unitrc restart a; has a
more=''; echo "from a service that goes"; define a:7001; verdict unitrc apply; has a; echo "on 7002: $(socket 7002)."
echo "a new name"; define c:7001; verdict unitrc apply; has c; running napd
