# SIGHUP reloads the running services of every format that can be reloaded, and touches no other.
. "${BASH_SOURCE%/*}/../support/container.sh"
unit signalled <<'END'
reload signal: USR1
program: trap "echo signalled >>/t/trace" USR1; touch /t/up; while :; do sleep 0.05; done
END
unit hooked <<<$'command: /t/napd 300\nreload command: sh -c "echo hooked >>/t/trace"'
unit plain <<<'command: /t/napd 300'
script broken <<<'reload() { false; }'
script declared <<<$'extra_started_commands=reload\nreload() { echo declared >>/t/trace; }'
script undeclared <<<'reload() { echo undeclared >>/t/trace; }'
script stopped <<<'reload() { echo stopped >>/t/trace; }'
script other <<<'start() { :; }'
# lsb NAME PATTERN
lsb() {
  printf '#!/bin/sh\n### BEGIN INIT INFO\n# Provides: %s\n### END INIT INFO\ncase $1 in\n  start|stop) ;;\n  %s) echo %s >>/t/trace ;;\nesac\n' \
    "$1" "$2" "$1" | file "/etc/init.d/$1"
}
lsb legacy 'force-reload|reload'; lsb restarting 'restart|force-reload|*'
enable default signalled hooked plain broken declared undeclared other legacy restarting
for format in text json; do
  echo "rc_log_format=$format" >/etc/rc.conf; rm -f /t/up
  boot; booted; eventually 'test -e /t/up'; : >/t/trace
  kill -HUP "$init"; eventually 'grep undeclared /t/trace && grep signalled /t/trace'; trace_sorted
  running napd; kill -TERM "$init"; ended
  grep -oE '[a-z]+ (failed to reload|was not reloaded)|unknown function' /t/console
done
echo "lines that are no record: $(grep -vc '^{"time":".*"}$' /t/console)"
