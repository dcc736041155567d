# Logs that root opens follow no planted link. SyslogIdentifier and PartOf hold, and a daemon may put off its SIGKILL.
useradd -u 4000 -U worker; install -d -o worker /t/logs; echo secret >/t/victim
convert() { { echo '[Service]'; cat; } >"/t/$1.service"; unitrc convert "/t/$1.service" | file "/etc/init.d/$1"; }

for kind in append truncate file; do
  echo 'an old long line' >/t/logs/$kind
  printf 'Type=oneshot\nUser=worker\nStandardOutput=%s\nExecStart=/bin/sh -c "echo out; echo err >&2"\n' "$kind:/t/logs/$kind" | convert "$kind"
  verdict rc-service $kind start; xargs </t/logs/$kind; quietly rc-service $kind stop
done
ln -sf /t/victim /t/logs/truncate; chown -h worker /t/logs/truncate; verdict rc-service truncate start
ln -f /t/victim /t/logs/append; verdict rc-service append start
cat /t/victim

rm -f /dev/log
perl -MSocket -e '$| = 1; socket S, AF_UNIX, SOCK_DGRAM, 0; bind S, pack_sockaddr_un "/dev/log"; print "$m\n" while defined recv S, $m, 999, 0' >/t/syslog &
syslog=$!; eventually 'test -S /dev/log'
unit whole <<<'command: /t/napd 300'
convert part <<'END'
SyslogIdentifier=other-name
ExecStart=/bin/sh -c 'echo hello; echo run >>/t/runs; exec /t/napd 301'
[Unit]
PartOf=whole.service
END
verdict rc-service part start; states whole part
eventually 'grep hello /t/syslog'; grep -o '[^ ]* hello' /t/syslog; kill $syslog
verdict rc-service whole start; verdict rc-service whole restart; eventually '[ "$(wc -l </t/runs)" = 2 ]'; states whole part
verdict rc-service whole stop; states whole part
verdict rc-service whole restart; states whole part

file /t/saves <<'END'
#!/usr/bin/perl
use Socket;
sub tell_ { socket S, AF_UNIX, SOCK_DGRAM, 0; send S, $_[0], 0, pack_sockaddr_un $ENV{NOTIFY_SOCKET} =~ s/^@/\0/r }
$SIG{USR1} = sub { tell_ "EXTEND_TIMEOUT_USEC=60000000"; open F, ">/t/asked" };
$SIG{TERM} = sub { sleep 1; open F, ">/t/saved"; exit };
tell_ "READY=1"; sleep 1 while 1;
END
printf 'Type=notify\nTimeoutStopSec=200ms\nExecStart=/t/saves\n' | convert saves
verdict rc-service saves start; kill -USR1 "$(live saves)"; eventually 'test -e /t/asked'
verdict rc-service saves stop; ls /t/saved
