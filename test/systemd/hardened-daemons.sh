# needs: redis-server memcached nsd dnsdist python3
# Debian's hardened units convert with all of their sandbox, and their daemons work inside it.
daemons='redis-server memcached nsd dnsdist'
echo 'server:
  ip-address: 127.0.0.1
zone:
  name: example.test
  zonefile: /etc/nsd/example.zone' >/etc/nsd/nsd.conf.d/test.conf
echo '@ 60 SOA ns admin 1 60 60 60 60
@ 60 NS ns
ns 60 A 127.0.0.42' >/etc/nsd/example.zone
echo 'setSecurityPollSuffix("")
setLocal("127.0.0.2:53")
newServer({address="127.0.0.1:53"}):setUp()' >/etc/dnsdist/dnsdist.conf

# look_up SERVER: the address of ns.example.test.
look_up() {
  python3 -c '
import socket, sys
client = socket.socket(type=socket.SOCK_DGRAM); client.settimeout(5); client.connect((sys.argv[1], 53))
question = b"\0\1\0\0\0\1\0\0\0\0\0\0\2ns\7example\4test\0\0\1\0\1"
client.send(question); print(socket.inet_ntoa(client.recv(512)[len(question) + 12:][:4]))' "$1"
}
ask_memcached() { (exec 3<>/dev/tcp/127.0.0.1/11211 && printf 'set a 0 0 1\r\nb\r\nquit\r\n' >&3 && tr -d '\r' <&3); }

for name in $daemons; do
  unitrc convert "/lib/systemd/system/$name.service" 2>/t/remarks | file "/etc/init.d/$name"
  sed -n '/^Sandboxing/,/^[NC]/p' /t/remarks
  verdict rc-service "$name" start
done

eventually 'redis-cli ping'; redis-cli set kept yes; redis-cli save
eventually ask_memcached; ask_memcached
for server in 127.0.0.1 127.0.0.2; do eventually "look_up $server"; look_up $server; done

for name in $daemons; do
  pid=$(pgrep -o "^$name")
  usr=$(findmnt -N "$pid" -n -o VFS-OPTIONS -T /usr | tail -n 1)
  tmp=shared; [ "/proc/$pid/root/tmp" -ef /tmp ] || tmp=private
  echo "$name: $(proc "$pid" Seccomp), $(proc "$pid" NoNewPrivs), /usr ${usr%%,*}, /tmp $tmp"
done

verdict rc-service nsd reload; eventually 'look_up 127.0.0.1'
verdict rc-service redis-server restart; eventually 'redis-cli get kept | grep yes'
for name in $daemons; do verdict rc-service "$name" stop; done
echo "left: $(ps -e -o stat=,comm= | grep -cE '^[^Z]* (redis-server|memcached|nsd|dnsdist)')"
