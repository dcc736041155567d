# A sandbox takes the capabilities that its settings imply, and forbids new privileges where systemd does.
# needs: perl setpriv
file /t/probe <<'END'
#!/usr/bin/perl
open my $file, '<', '/proc/self/status';
my %status = map { /^(\w+):\s*(.*)/ } <$file>;
my %numbers = (net_bind_service => 10, sys_module => 16, sys_rawio => 17, sys_time => 25, mknod => 27, syslog => 34);
for my $set ('CapBnd', 'CapAmb') {
  print join(' ', "$set:", grep { hex($status{$set}) >> $numbers{$_} & 1 } sort keys %numbers), "\n";
}
print "NoNewPrivs: $status{NoNewPrivs}, Seccomp: $status{Seccomp}\n";
END

# probed NAME LINE...: a one-shot with those lines. The command in $through starts it.
probed() {
  printf '%s\n' 'start check: done' 'command: /t/probe' 'output log: /t/report' "${@:2}" | unit "$1"
  : >/t/report
  chmod 666 /t/report
  verdict ${through-} rc-service "$1" start
  cat /t/report
}
probed root 'sandbox: { protect clock: yes, protect kernel modules: yes }'
probed user 'user: nobody' 'capabilities: ^cap_net_bind_service,^cap_syslog' \
  'sandbox: { private devices: yes, protect kernel logs: yes }'
through='setpriv --bounding-set -sys_admin' probed contained 'sandbox: { lock personality: yes }'

# It prints whether it has the caller's session keyring, and whether that holds its user's. The number is x86-64's keyctl.
file /t/keyring <<'END'
#!/usr/bin/perl
my ($session, $user, $keys) = (syscall(250, 0, -3, 0), syscall(250, 0, -4, 0), "\0" x 64);
syscall 250, 11, $session, $keys, 64;
my $has_user = grep { $_ == $user } unpack 'l*', $keys;
print $session == $ENV{CALLERS} ? "the caller's" : 'its own', $has_user ? ", with the user's\n" : "\n";
END
for mode in inherit private shared; do
  printf '%s\n' 'start check: done' 'command: /t/keyring' 'output log: /t/report' 'env files: [/t/env]' \
    "sandbox: { keyring mode: $mode }" | unit "$mode"
  : >/t/report
  perl -e 'open my $env, ">", "/t/env"; print $env "CALLERS=", syscall(250, 1, 0), "\n"; close $env; exec @ARGV' \
    rc-service "$mode" start >/dev/null
  echo "$mode: $(cat /t/report)"
done
