# needs: perl
# A stop ends the daemon that a supervised program has forked and still waits for, as `pg_ctl -w start` does.
# It spares the session of a server: a program that handles its stop signal, or has a socket.
cp /bin/sleep /t/session
file /t/ctl <<'END'
#!/usr/bin/perl
use POSIX; use Socket;
$SIG{TERM} = sub { exit } if $ARGV[0] eq 'handles';
socket my $listener, PF_UNIX, SOCK_STREAM, 0 if $ARGV[0] eq 'serves';
fork or setsid, exec $ARGV[0] eq 'waits' ? '/t/napd' : '/t/session', 300;
sleep 300;
END
unit direct <<<'{ command: /t/ctl waits, supervise: yes }'
unit shell <<<'{ program: "/t/ctl waits; echo over", supervise: yes }'
unit su <<<'{ command: [su, -s, /bin/sh, -c, exec /t/ctl waits, nobody], supervise: yes }'
script script <<<'command=/t/ctl command_args=waits supervisor=supervise-daemon'
for name in direct shell su script; do
  quietly rc-service $name start; eventually 'live napd | grep .'
  code rc-service $name stop; running napd; live napd | xargs -r kill; eventually '! live napd | grep .'
done
for name in handles serves; do
  unit $name <<<"{ command: /t/ctl $name, supervise: yes }"
  quietly rc-service $name start; eventually 'live session | grep .'
  code rc-service $name stop; running session; live session | xargs -r kill; eventually '! live session | grep .'
done
echo "# as in a container, where root may not see what another user's descriptors are"
confined() { setpriv --bounding-set -sys_ptrace "$@"; }
for name in waits serves; do
  unit hidden <<<"{ command: /t/ctl $name, user: nobody, supervise: yes }"
  quietly confined rc-service hidden start; eventually 'live napd,session | grep .'
  code confined rc-service hidden stop; running napd; running session
done
