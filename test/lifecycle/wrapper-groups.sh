# needs: perl su runuser
# A stop reaches a daemon that its wrapper has put in another group or session, and lets it finish its save.
file /t/saver <<'END'
#!/usr/bin/perl
sub note { open my $log, ">>", "/t/$ARGV[0].log"; print $log " @_"; close $log }
$SIG{TERM} = sub { $told = 1; note("asked") };
note("up");
until ($told) {
  select undef, undef, undef, 0.1;
  system "rc-service $ARGV[0] restart &" if unlink "/t/$ARGV[0].go";
}
select undef, undef, undef, 0.1 for 1 .. 25;
note("saved");
END
printf '#!/bin/sh\nsu -s /bin/sh nobody -c "/t/saver $1"\necho over\n' | file /t/via-su
printf '#!/bin/bash\nset -m\n/t/saver $1 &\nwait\n' | file /t/via-job
background='command_background=yes pidfile=/run/$RC_SVCNAME.pid'
script su <<<"supervisor=supervise-daemon command=/bin/su command_args=\"-s /bin/sh nobody -c '/t/saver su'\""
script runuser <<<"command=$(command -v runuser) command_args='-u nobody -- /t/saver runuser' $background"
script shell <<<"command=/t/via-su command_args=shell $background"
script own <<<"command=/t/via-job command_args=own $background; stop() { kill \$(cat \$pidfile); }"
unit job <<<$'command: /t/via-job job\nsupervise: yes'
unit setsid <<<'program: setsid -w /t/saver setsid; echo over'
names=(su runuser shell own job setsid)
for name in "${names[@]}"; do install -m 666 /dev/null /t/$name.log; done
enable default "${names[@]}"; echo rc_parallel=YES >/etc/rc.conf
code openrc default; eventually '[ $(grep -l up /t/*.log | wc -l) = 6 ]'
# This one restarts itself from within the group that the stop signals.
touch /t/job.go; eventually 'grep "up.*up" /t/job.log && rc-service job status'
code openrc empty
for name in "${names[@]}"; do echo "$name:$(cat /t/$name.log)"; done; running saver
