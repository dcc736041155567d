# shellcheck shell=bash disable=SC2016
# Calls of the start-stop-daemon in $SSD, with their statuses and effects. The transcript must not depend on which it is.
# Lines that begin with "say" have their standard output compared too.

groupadd -g 4001 extra; useradd -u 4000 -U -G extra -m worker
ssd() { "$SSD" "$@"; }
say() { local out status; out=$("$SSD" "$@" 2>/dev/null </dev/null); status=$?; echo "say $* => $status: $(sed -E 's/[0-9]+/N/g; s/ +\./\./' <<<"$out")"; }
up() { eventually "[ \$(live ${2:-napd} | wc -l) = $1 ]"; }
sweep() { local pid; for pid in $(live napd) $(live hears); do kill -9 "$pid"; done; up 0; up 0 hears; rm -f /run/*.pid /t/log; }
nobody() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }
start=(-S -b -m -p /run/nap.pid -x /t/napd)

echo '# misuse'
while read -ra words; do code ssd "${words[@]}"; done <<'END'
--start
--stop
--status
--name napd
--start --stop --name napd
--start --name napd
--start -x /t/napd -m
--stop -n napd --remove-pidfile
--stop -n napd -b
--start -x /t/napd -C
--start -x /t/napd -O /t/log
--start -x /t/napd -b -O log
--stop --pid x
--stop --ppid 0
--status --pid 0
--status --frobnicate
--stop -n napd --frobnicate
--stop -n napd -R TERM/forever
--stop -n napd -R TERM/x/1
--stop -n napd -R forever
--stop -n napd -s
--start -x /t/napd -k 9x
--start -x /t/napd -P bogus
--start -x /t/napd -I bogus
--start -x /t/napd -b --notify-await --notify-timeout x
--start -x /t/napd -c nosuchuser
--start -x /t/napd -c nobody:nosuchgroup
--start -x /t/napd -g nosuchgroup
--start -x /t/napd -c 4999
--stop -u nosuchuser
--stop -u 4999
--status -u nosuchuser
--start -x /t/absent
--stop -x /t/absent
--stop -o -x /t/absent
--status -x /t/absent
--start -n napd -a /t/absent
--start -t -n napd -a /t/absent
--start -x /t/trace
--start -x /t/napd -d /absent -- 0
--start -x /t/napd -r /absent -- 0
--start -x /t/napd -b -m -p /absent/nap.pid -- 0
--help
-H
--version
END

# dpkg returns from --background before its child has run the program.
up 0 start-stop-daem; up 0

echo '# nothing runs'
for matcher in '-x /t/napd' '-n napd' '-p /run/nap.pid' '-p /dev/null' '-u daemon' '--ppid 99999'; do
  read -ra words <<<"$matcher"
  say -K "${words[@]}"; code ssd -T "${words[@]}"
done
code ssd -K --pid 99999; code ssd -T --pid 99999
say -K -o -R 1 -n napd; say -K -q -n napd; say -K -t -n napd
for text in '' junk 99999; do
  echo "$text" >/run/nap.pid; echo "pidfile '$text'"; code ssd -T -p /run/nap.pid; code ssd -K -p /run/nap.pid -n napd
done
echo 99999 >/run/nap.pid; code ssd -K -o --remove-pidfile -p /run/nap.pid; ls /run/nap.pid
code ssd -T -p /run; sweep

echo '# one runs'
say -t "${start[@]}" -- 300; code ssd -v "${start[@]}" -- 300; up 1; pid=$(live napd)
stat -c '%a %U' /run/nap.pid; [ "$(</run/nap.pid)" = "$pid" ] && echo 'the pidfile names it'
say "${start[@]}" -- 300; say -S -n napd -a /bin/true; say -S -o -p /run/nap.pid -a /bin/true; say -t "${start[@]}"
say -K -t -n napd; say -K -v -s CONT -p /run/nap.pid
ln -s napd /t/link; ln /t/napd /t/hard
for matcher in '-x /t/link' '-x /t/hard' '-x /bin/sleep' '-n nap' '-n napd -u 0' '-n napd -u nobody' '-p /run/nap.pid -n other'; do
  read -ra words <<<"$matcher"; code ssd -T "${words[@]}"
done
rm /t/link /t/hard
quietly ssd -T --pid "$pid" -n napd; echo "--pid => $?"
quietly ssd -T --pid "$pid" -n other; echo "--pid of another => $?"
(cd /t && code ssd -T -x napd && code ssd -T -x t/napd && code ssd -T -p ../run/nap.pid)
code ssd -K -s 0 -p /run/nap.pid
quietly nobody "$SSD" -K -p /run/nap.pid; echo "another user's stop => $?"
quietly nobody "$SSD" -K -o -R 1 -p /run/nap.pid; echo "another user's stop, with --oknodo => $?"
quietly nobody "$SSD" -T -p /run/nap.pid; echo "another user's status => $?"
chmod 600 /run/nap.pid; quietly nobody "$SSD" -T -p /run/nap.pid; echo "an unreadable pidfile => $?"
for trust in '666 root:root' '644 nobody:root' '644 root:nogroup'; do
  chmod "${trust% *}" /run/nap.pid; chown "${trust#* }" /run/nap.pid; echo "pidfile $trust"
  code ssd -T -p /run/nap.pid; code ssd -K -t -p /run/nap.pid; code ssd -K -t -p /run/nap.pid -u root
done
say -K -v -R 5 -n napd; running napd; sweep

echo '# schedules'
file /t/hears <<'END'
#!/usr/bin/perl
for my $name (qw(HUP INT TERM USR1)) { $SIG{$name} = sub { open my $log, '>>', '/t/trace'; print $log "$name\n"; close $log; exit if $name eq 'USR1' && ++$count == 2 } }
open my $mark, '>', '/t/listens';
sleep 1 while 1;
END
hears() { rm -f /t/listens; ssd -S -b -m -p /run/hears.pid -a /t/hears; eventually '[ -e /t/listens ]'; }
hears; code ssd -K -s HUP --remove-pidfile -p /run/hears.pid; eventually '[ -s /t/trace ]'; trace; ls /run/hears.pid
say -K -s HUP -R INT/1 -n hears; trace
code ssd -K -R forever/USR1/1 -n hears; trace; running hears
hears; code ssd -K -s INT -R 1 --remove-pidfile -p /run/hears.pid; trace; running hears; ls /run/hears.pid
hears; code ssd -K -R 0/KILL/5 -n hears; running hears
for _ in 1 2 3; do ssd -S -b -p /dev/null -x /t/napd -- 300; done; up 3; code ssd -K -R 5 -x /t/napd; running napd

echo '# what it is given'
given() {
  echo "given $*"
  (umask 077; cd /t && env -i PATH=/bin HOME=/old USER=old RC_OWN=1 nice -n 2 "$SSD" "${start[@]}" "$@" -- 300 7</dev/null) </t/trace >/t/out 2>&1
  up 1; local pid; pid=$(live napd)
  for field in Uid Gid Groups Umask SigBlk; do proc "$pid" $field; done
  ps -o ni=,cls=,rtprio=,args= -p "$pid" | tr -s ' '; ionice -p "$pid"
  [ "$(ps -o sid= -p "$pid")" = "$(ps -o sid= -p $$)" ] || echo 'in another session'
  readlink "/proc/$pid/cwd" "/proc/$pid/fd/"*; tr '\0' '\n' <"/proc/$pid/environ" | sort | xargs
  [ ! -e /t/log ] || stat -c '%a %U' /t/log
  sweep
}
given
given -C -N 3 -k 0 -I idle
given -c worker -O /t/log -P rr:5 -I real-time:1
given -c worker:nogroup -N -1 -I best-effort -a /t/napd
given -c 4000 -g 4001 -d /var
given -g extra
given -c nobody

echo '# in the foreground'
front() { ssd -S -p /run/front.pid -a /bin/sh "$@"; echo "=> $?"; }
(umask 027; cd /t && echo input | front -- -c 'cat; pwd; umask; echo "$0 $1"; exit 9' zero '1 one')
front -m -- -c '[ $$ = $(cat /run/front.pid) ] && echo its own pid'; rm /run/front.pid
front -c worker -d /t -- -c 'id; pwd; echo $HOME'
(cd /t && code ssd -S -n none -a bin/true && code ssd -S -n none -a ./napd -d /t -- 0 && code ssd -S -x napd -d /t -- 0)

echo '# in a chroot'
mkdir -p /t/jail/run; for part in usr bin lib lib64 t; do
  if [ -L /$part ]; then cp -a /$part /t/jail/; elif [ -d /$part ]; then mkdir /t/jail/$part; [ $part = t ] || mount --bind /$part /t/jail/$part; fi
done; cp /t/napd /t/jail/t/
code ssd "${start[@]}" -r /t/jail -d /run -- 300; up 1; readlink "/proc/$(live napd)/"{root,cwd}; ls /run/nap.pid /t/jail/run/*
code ssd "${start[@]}" -r /t/jail -- 300; code ssd -T -x /t/jail/t/napd; code ssd -K -R 5 -r /t/jail -p /run/nap.pid -x /t/napd
running napd
