# needs: perl flock
# A program that only waits for its one child is a wrapper, whatever its name. A daemon's own fork is left to the daemon.
file /t/saver <<'END'
#!/usr/bin/perl
$SIG{TERM} = sub { $told = 1 };
open my $up, '>', "/t/$ENV{RC_SVCNAME}.up";
select undef, undef, undef, 0.05 until $told;
select undef, undef, undef, 0.3;
open my $trace, '>>', '/t/trace'; print $trace "$ENV{RC_SVCNAME}\n";
END
printf '#!/bin/sh\nexec flock "/t/$RC_SVCNAME.lock" /t/saver\n' | file /t/locks
# As npm does, this passes the signal on to its shell and exits.
printf '#!/usr/bin/perl\n$shell = fork or exec "sh", "-c", "/t/saver; :";\n$SIG{TERM} = sub { kill TERM, $shell; exit }; wait;\n' | file /t/runner
printf '#!/usr/bin/perl\nfork or open my $up, ">", "/t/forks.up"; sleep 300;\n' | file /t/forks
for name in locks runner forks; do script $name <<<"command=/t/$name command_background=yes pidfile=/run/$name.pid"; done
for name in locks runner; do unit $name-tty <<<"{ command: /t/$name, tty: yes }"; done
names=(locks runner forks locks-tty runner-tty)
quietly unitrc start "${names[@]}"; eventually '[ $(ls /t/*.up | wc -l) = 5 ]'
verdict unitrc stop "${names[@]}"; trace_sorted; running saver; running forks
