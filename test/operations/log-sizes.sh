# A log is rotated at its service's size, and all logs together keep within a tenth of their file system.
logs=/var/log/unitrc
mkdir -p $logs; mount -t tmpfs -o size=20m,mode=700 tmpfs $logs
file /t/talk <<'END'
#!/bin/sh
seq -f 'line %g of a daemon that has rather a lot to say' "$1"; echo 'the last line'; exec /t/napd 300
END
talked() { eventually "unitrc logs -n 3 $1 | grep 'the last line'"; }
older() { echo "$1: $(($(stat -c %s "$logs/$1.log.1") / 8192 * 8))K"; }

echo rc_log_size=32K >/etc/rc.conf
unit common <<<'command: /t/talk 3000'
unit own <<<$'command: /t/talk 3000\nlog size: 16K'
script scripted <<<'supervisor=supervise-daemon command=/t/talk command_args=3000'
echo rc_log_size=64K >/etc/conf.d/scripted
for name in common own scripted; do quietly rc-service $name start; talked $name; older $name; done

# A mistake is named, and stops nothing.
echo rc_log_size=lots >/etc/conf.d/scripted; mentions conf.d/scripted,rc_log_size,lots rc-service scripted restart; states scripted
echo rc_log_size=5 >/etc/rc.conf; mentions rc.conf,rc_log_size openrc empty
: >/etc/rc.conf

# Each flood in turn takes room from those before it, and none from a quiet service.
unit quiet <<<'command: /t/talk 10'; quietly rc-service quiet start; talked quiet
unitrc logs -f >/t/followed & follower=$!
eventually 'grep -q "quiet.*the last line" /t/followed'
for number in 1 2 3 4 5 6; do
  unit loud$number <<<'command: /t/talk 30000'; quietly rc-service loud$number start; talked loud$number
  (($(cat $logs/*.log* | wc -c) <= 2 * 1024 * 1024)) || echo "more than a tenth after loud$number"
done
echo "lines of quiet: $(unitrc logs quiet | grep -c stdout)"
echo "last lines kept: $(unitrc logs --grep 'the last line' 2>/dev/null | grep -c loud)"
eventually 'grep -q "loud6.*the last line" /t/followed'; kill $follower
echo "followed twice: $(grep loud /t/followed | grep 'line [0-9]' | sort | uniq -d | wc -l)"
