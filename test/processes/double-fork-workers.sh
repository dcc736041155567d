# needs: perl
# A daemon that has forked twice leads no group. Its workers still go after its crash, and with a unitscript's stop.
cp /bin/sleep /t/worker
file /t/server <<'END'
#!/usr/bin/perl
use POSIX; exit if fork; setsid; exit if fork;
fork or exec '/t/worker', 300;
open my $pidfile, '>', '/run/server.pid'; print $pidfile $$; close $pidfile; sleep 300;
END
script plain <<<'command=/t/server pidfile=/run/server.pid'
script own <<<'command=/t/server pidfile=/run/server.pid; stop() { kill $(cat $pidfile) || true; }'
unit unit <<<'{ command: /t/server, start check: exit, pidfile: /run/server.pid, manage pidfile: no }'
for name in own plain unit; do
  quietly rc-service $name start; eventually 'live worker | grep .'
  kill -9 "$(live server)"; eventually '! live server | grep .'
  verdict rc-service $name stop; running worker
done
quietly rc-service unit start; eventually 'live worker | grep .'; verdict rc-service unit stop; running worker

echo '# A frozen daemon is thawed whatever its stop signal is.'
unit frozen <<<'{ command: /t/napd 300, stop signal: USR1, retry: 5 }'
quietly rc-service frozen start; kill -STOP "$(live napd)"; eventually 'ps -C napd -o stat= | grep T'
verdict rc-service frozen stop; running napd
