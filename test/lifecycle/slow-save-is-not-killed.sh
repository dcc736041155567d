# What a run needs 13 s to save is saved: behind a program without exec, and in a restart after a script's own stop().
file /t/db <<'END'
#!/usr/bin/perl
sub note { open my $trace, '>>', "/t/$ENV{RC_SVCNAME}.trace"; print $trace "@_\n" }
$SIG{TERM} = sub { return if $told++ or -e '/t/quick'; my $end = time + 13; sleep 1 while time < $end; note 'saved'; exit };
note 'up'; sleep 1 until $told;
END
unit wrapped <<<$'program: |\n  /t/db\n  echo over'
unit supervised <<<$'supervise: yes\nprogram: |\n  /t/db\n  echo over'
script own <<'END'
command=/t/db command_background=yes pidfile=/run/own.pid
stop_pre() { [ "$RC_CMD" != restart ] || einfo checking; }
stop() { kill "$(cat /run/own.pid)"; rm /run/own.pid; }
END
names=(wrapped supervised own)
for name in "${names[@]}"; do quietly rc-service "$name" start; eventually "grep up /t/$name.trace"; done
for name in "${names[@]}"; do quietly rc-service "$name" restart & done
wait
for name in "${names[@]}"; do eventually "[ \$(grep -c up /t/$name.trace) = 2 ]"; echo "$name: $(xargs <"/t/$name.trace")"; done
touch /t/quick
