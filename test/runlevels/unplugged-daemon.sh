# The daemon of an unplugged device ends, runs once when the device returns, and a shutdown finds nothing amiss.
echo 'rc_hotplug="*"' >/etc/rc.conf
script plain <<<'command=/t/napd command_args=300 command_background=yes pidfile=/run/plain.pid'
script watched <<<'command=/t/napd command_args=301 supervisor=supervise-daemon'
unit declared <<<'program: exec /t/napd 302'
all() { for name in plain watched declared; do code env IN_HOTPLUG=1 rc-service $name "$1"; done; }
quietly openrc default
all start; all stop
quietly openrc; running napd; states plain watched declared
all start; eventually '(($(live napd | wc -l) == 3))'; states plain watched declared
all stop
openrc shutdown 2>&1 | grep -c ERROR; running napd; states plain watched declared
