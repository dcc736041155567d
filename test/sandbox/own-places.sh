# What is the service's own stays within its reach, and what the admin has exempted stays outside.
echo '# hooks with + and !'
file /t/try <<'END'
#!/bin/sh
touch /etc/made 2>/dev/null && state=free || state=confined
echo "$1: $state, as $(id -un)" >>/t/trace
END
unit hooks <<'END'
sandbox: basic
user: nobody
start check: done
start pre:
  - { command: /t/try plus, as root: yes, unconfined: yes }
  - { command: /t/try bang, as root: yes }
command: /t/try main
END
verdict rc-service hooks start; cat /t/trace
echo '# an edit does not free a service that is running'
sed -i '/^sandbox/d; /^user/d' /etc/init.d/hooks; verdict unitrc exec hooks -- touch /etc/made-by-exec

echo "# a script's logger is outside, and exec inside"
script logs <<<'command=/bin/sh command_args="-c \"echo hello; exec /t/napd 300\"" supervisor=supervise-daemon output_logger="cat >/etc/logged"'
echo rc_sandbox=strict >/etc/conf.d/logs
verdict rc-service logs start; eventually 'grep hello /etc/logged'
verdict unitrc exec logs -- touch /etc/made-by-exec
verdict unitrc exec logs -- touch /tmp/by-exec; [ -e "/proc/$(live napd)/root/tmp/by-exec" ] && echo "the daemon's /tmp"
verdict rc-service logs stop; verdict ls -d /tmp/unitrc-private-*logs*
mkdir /var/lib/logs; verdict unitrc exec logs -- touch /var/lib/logs/made; verdict unitrc exec logs -- touch /etc/made-by-exec

echo '# paths that are relative, or have variables'
mkdir /etc/near /srv/far
unit paths <<'END'
sandbox: { preset: strict, dynamic user: yes, writable paths: [near, '/srv/${PLACE}'] }
env defaults: { PLACE: far }
start check: done
program: id -un >/etc/near/user; id -un >/srv/far/user
END
chmod 777 /etc/near /srv/far; verdict rc-service paths start; cat /etc/near/user /srv/far/user

echo "# an ordinary user's project in a home"
quietly useradd -m dev; mkdir -p /home/dev/app/init.d; touch /home/dev/secret
file /home/dev/app/serve <<'END'
#!/usr/bin/perl
use IO::Socket;
my $server = IO::Socket::INET->new(LocalAddr => '127.0.0.1:8111', Listen => 9) or die;
IO::Socket::UNIX->new(Type => SOCK_DGRAM, Peer => $ENV{NOTIFY_SOCKET})->send('READY=1');
1 while $server->accept;
END
file /home/dev/app/init.d/web <<'END'
#!/usr/bin/env unitscript
sandbox: { preset: strict, private network: yes }
supervise: yes
start check: sd_notify
state directory: web
start pre: touch /tmp/by-hook
command: /home/dev/app/serve
END
chown -R dev: /home/dev
dev() { setpriv --reuid dev --regid dev --init-groups env HOME=/home/dev RC_ROOT=/home/dev/app "$@"; }
inside() { dev unitrc exec web -- "$@"; }
verdict dev rc-service web start
verdict inside test -e /tmp/by-hook
verdict inside touch /home/dev/app/var/lib/web/made
verdict inside touch /home/dev/app/made
verdict inside test -e /home/dev/secret
verdict inside bash -c ': </dev/tcp/127.0.0.1/8111'
verdict dev rc-service web stop
eventually '[ -z "$(live unitrc-anchor)" ]'
