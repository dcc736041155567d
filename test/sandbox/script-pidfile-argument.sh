# needs: memcached busybox /etc/init.d/memcached
# Debian's script names its pidfile only to the program, which takes an empty one for a running daemon's.
cp "$shipped/init.d/memcached" /etc/init.d/
printf '%s\n' '-u memcache' '-l 127.0.0.1' >/etc/memcached.conf
echo rc_sandbox=strict >/etc/conf.d/memcached
for command in start restart; do
  code rc-service -D memcached $command
  eventually 'printf "version\r\nquit\r\n" | busybox nc 127.0.0.1 11211 | grep VERSION'
  eventually '[ "$(</run/memcached.pid)" = "$(live memcached)" ]'
done
unitrc status memcached | grep -o 'Sandbox.*'
code rc-service -D memcached stop; running memcached

echo "# Another service's pidfile is not its own."
script watcher <<<'command=/bin/sh command_args="-c \"exec /t/napd 300\" /run/other.pid" command_background=yes pidfile=/run/watcher.pid'
echo rc_sandbox=strict >/etc/conf.d/watcher
code rc-service watcher start
unitrc status watcher | grep -o 'Sandbox.*'
verdict test -e /run/other.pid
