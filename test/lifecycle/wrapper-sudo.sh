# needs: perl sudo doas
# A daemon behind sudo or doas is asked once, finishes its save, and shows its crash.
file /t/saver <<'END'
#!/usr/bin/perl
sub note { open my $log, ">>", "/t/$ARGV[0].log"; print $log " @_"; close $log }
$SIG{TERM} = sub { $told = 1; note("asked") };
note("up");
select undef, undef, undef, 0.1 until $told;
select undef, undef, undef, 0.1 for 1 .. 25;
note("saved");
END
echo "127.0.0.1 $(hostname)" >>/etc/hosts
printf '#!/bin/sh\nsudo -u nobody /t/saver $1\necho over\n' | file /t/via-sudo
background='command_background=yes pidfile=/run/$RC_SVCNAME.pid'
script plain <<<"command=/usr/bin/sudo command_args='-u nobody /t/saver plain' $background"
script shell <<<"command=/t/via-sudo command_args=shell $background"
script supervised <<<"supervisor=supervise-daemon command=/usr/bin/sudo command_args='-u nobody /t/saver supervised'"
unit unit <<<'command: sudo -u nobody /t/saver unit'
unit program <<<$'program: sudo -u nobody /t/saver program; echo over\nsupervise: yes'
echo 'permit nopass root' >/etc/doas.conf
script doas <<<"command=/usr/bin/doas command_args='-u nobody /t/saver doas' $background"
names=(plain shell supervised unit program doas)
for name in "${names[@]}"; do install -m 666 /dev/null /t/$name.log; done
enable default "${names[@]}"; echo rc_parallel=YES >/etc/rc.conf
code openrc default; eventually '[ $(grep -l up /t/*.log | wc -l) = 6 ]'
code openrc empty
for name in "${names[@]}"; do echo "$name:$(cat /t/$name.log)"; done; running saver

echo '# crashes'
code openrc default; eventually '[ $(grep -l "up.*up" /t/*.log | wc -l) = 6 ]'
# shellcheck disable=SC2046 # one pid a word
kill -9 $(live saver); eventually '[ $(grep -l "up.*up.*up" /t/*.log | wc -l) = 2 ] && [ $(live sudo,doas | wc -l) = 2 ]'
states "${names[@]}"; running saver
