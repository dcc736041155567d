# A converted WatchdogSec tells the daemon of itself, spares one that reports, and aborts one that does not.
file /t/dog <<'END'
#!/usr/bin/perl
use Socket; $mode = shift;
sub say_ { socket S, AF_UNIX, SOCK_DGRAM, 0; send S, shift, 0, pack_sockaddr_un $ENV{NOTIFY_SOCKET} =~ s/^@/\0/r }
open F, ">>/t/$mode.runs"; print F "$ENV{WATCHDOG_USEC} ", $ENV{WATCHDOG_PID} == $$ ? "own pid" : "other pid", "\n"; close F;
# The start may take longer than the interval.
sleep 3 if $mode eq 'lively';
say_ 'READY=1' if $mode ne 'mute';
say_ 'WATCHDOG=trigger' if $mode eq 'trigger';
while (1) { say_ 'WATCHDOG=1' if $mode eq 'lively' && !-e '/t/hang'; select undef, undef, undef, 0.05 }
END
printf '#!/bin/sh\necho "$SERVICE_RESULT $EXIT_STATUS" >>"/t/$1.end"\n' | file /t/after
unit() {
  printf '[Service]\nLimitCORE=0\nExecStart=/t/dog %s\nExecStopPost=/t/after %s\n%b\n' "$1" "$1" "$2" >"/t/$1.service"
  unitrc convert "/t/$1.service" 2>/t/remarks | file "/etc/init.d/$1"
  grep Watchdog /t/remarks
  verdict rc-service "$1" start
}
unit mute 'WatchdogSec=1'
unit trigger 'Type=notify\nWatchdogSec=1h\nWatchdogSignal=USR1'
unit lively 'Type=notify\nWatchdogSec=2\nRestart=on-failure'
eventually 'test -s /t/mute.end && test -s /t/trigger.end'
cat /t/mute.runs /t/mute.end /t/trigger.runs /t/trigger.end
sleep 2.5
cat /t/lively.runs
touch /t/hang
eventually 'test "$(wc -l </t/lively.runs)" -ge 2'
head -n 1 /t/lively.end
states mute trigger
