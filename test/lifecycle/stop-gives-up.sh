# A stop that gives up kills nothing and keeps the daemon on record. An edited retry counts, and its kill is in the history.
printf '#!/bin/sh\ntrap "" TERM; exec /t/napd 300\n' | file /t/deaf
printf '#!/bin/sh\n/t/deaf\necho over\n' | file /t/wrapper
script direct <<<'command=/t/deaf supervisor=supervise-daemon retry=TERM/1'
script shell <<<'command=/t/deaf supervisor=supervise-daemon retry=TERM/1; stop_pre() { :; }'
script plain <<<'command=/t/deaf command_background=yes pidfile=/run/plain.pid retry=TERM/1'
unit wrapped <<<$'command: /t/wrapper\nretry: TERM/1'
unit supervised <<<$'command: /t/wrapper\nretry: TERM/1\nsupervise: yes'
for name in direct shell plain wrapped supervised; do
  quietly rc-service $name start; eventually 'live napd | grep .'
  verdict rc-service $name stop; running napd
  sed -i 's|TERM/1|TERM/1/KILL/5|' /etc/init.d/$name
  verdict rc-service $name stop; running napd
  echo "kills: $(unitrc history $name | grep -c 'got SIGKILL')"
done
