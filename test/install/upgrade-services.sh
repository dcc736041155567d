# shellcheck shell=bash
# For upgrade.test.ts: one service of each kind under $home, and the checks that an upgrade has lost none.

daemons=(plain forking supervised unit notify logger checked socket namespaced confined)

add_services() {
  local name
  put() { { echo "#!$2"; cat; } | file "$home/init.d/$1"; }
  mkdir -p "$home/runlevels/default"
  # It says what is written to /t/say-NAME, to its output and to its NOTIFY_SOCKET, and answers on its socket.
  file /t/daemon <<'END'
#!/usr/bin/perl
use Socket; $| = 1; $name = shift; $0 = "daemon-$name";
sub notify {
  socket my $socket, AF_UNIX, SOCK_DGRAM, 0;
  send $socket, shift, 0, pack_sockaddr_un($ENV{NOTIFY_SOCKET} =~ s/^@/\0/r) if $ENV{NOTIFY_SOCKET};
}
$SIG{TERM} = sub { open my $trace, ">>", "/t/trace"; print $trace "$name\n"; exit };
open $listener, "+<&=", 3 if $ENV{LISTEN_FDS};
print "before\n"; notify "READY=1";
for (;;) {
  my $ready = ""; vec($ready, 3, 1) = 1 if $listener;
  if (select($ready, undef, undef, 0.1) > 0) { accept my $client, $listener; print $client "hi\n" }
  if (unlink "/t/say-$name") { print "after\n"; notify "STATUS=after" }
  system("service_set_value helped yes") if unlink "/t/help-$name";
}
END
  put plain /sbin/openrc-run <<<'command=/t/daemon command_args=plain command_background=yes pidfile=/t/plain.pid
    start_stop_daemon_args="--env PATH=$PATH"'
  file /t/fork <<<$'#!/bin/sh\nsetsid /t/daemon forking >/dev/null 2>&1 & echo $! >/t/forking.pid'
  put forking /sbin/openrc-run <<<'command=/t/fork pidfile=/t/forking.pid'
  for name in supervised logger checked namespaced confined; do
    put $name /sbin/openrc-run <<<"supervisor=supervise-daemon command=/t/daemon command_args=$name"
  done
  echo 'output_logger="dd of=/t/logged bs=1 oflag=append conv=notrunc status=none"' >>"$home/init.d/logger"
  echo 'healthcheck_timer=1; healthcheck() { service_get_value child_pid && echo >>/t/checks; }' >>"$home/init.d/checked"
  put unit '/usr/bin/env unitscript' <<<'command: /t/daemon unit'
  put notify '/usr/bin/env unitscript' <<<$'command: /t/daemon notify\nsupervise: yes\nstart check: sd_notify'
  put socket '/usr/bin/env unitscript' <<<$'command: /t/daemon socket\nsupervise: yes\nlisten: 127.0.0.1:7001'
  put idle '/usr/bin/env unitscript' <<<$'command: /t/daemon idle\non demand: yes\nlisten: 127.0.0.1:7002'
  put job '/usr/bin/env unitscript' <<<$'program: echo >>/t/runs\nschedule: every 1sec'
  for name in "${daemons[@]}" idle job; do
    [[ $name = namespaced || $name = confined ]] || ln -s "../../init.d/$name" "$home/runlevels/default/$name"
  done
}

# These conditions run commands, so the wait is bounded by the clock.
eventually() {
  local deadline=$((SECONDS + 20))
  until eval "$1" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || { echo "never happened: $1"; return 1; }
    sleep 0.2
  done
}

pid_of() { pgrep -xf "daemon-$1"; }
pids() { for name in "${daemons[@]}"; do echo "$name $(pid_of "$name")"; done; }
ask() { timeout 10 bash -c "cat </dev/tcp/127.0.0.1/$1" 2>/dev/null || echo refused; }
logged() { eventually "unitrc logs $1 | grep -q $2"; }
is_new() { eventually "grep -qz UNITRC_KEEPER_PROTOCOL /proc/$1/environ"; }

# These two have callers unlike the supervisor.
start_the_rest() {
  quietly unshare --uts sh -c 'hostname inside; rc-service namespaced start'
  quietly setpriv --bounding-set -sys_time rc-service confined start
  eventually '[ "$(pgrep -cf ^daemon-)" = ${#daemons[@]} ]'
  logged supervised before
  pids >/t/pids
  pgrep -x 'unitrc-(launcher|holder|keeper)' >/t/old
}

check_running() {
  local name
  pids | diff /t/pids -
  for name in "${daemons[@]}" idle job; do quietly rc-service "$name" status || echo "$name has status $?"; done
  is_new "$(head -n 1 "$run/supervisor" | cut -d ' ' -f 1)"

  for name in "${daemons[@]}"; do touch "/t/say-$name"; done
  for name in supervised unit notify socket namespaced; do logged $name before; logged $name after; done
  eventually 'grep -q after /t/logged'
  eventually 'unitrc status notify | grep -q after'
  eventually 'unitrc history plain | grep -q "runlevel default"'
  rm -f /t/runs /t/checks
  eventually '[ -s /t/runs ] && [ "$(wc -l </t/checks)" -gt 1 ]'
  touch /t/help-plain
  eventually '[ -s $run/options/plain/helped ]'
  echo "sockets: $(ask 7001) $(ask 7002)"
  pids | diff /t/pids -
  for name in "${daemons[@]}"; do
    if unitrc status "$name" | grep -qi 'needs a restart'; then echo "$name needs a restart"; fi
  done
}

check_respawns() {
  local name pid
  for name in supervised notify logger socket; do
    pid=$(pid_of $name)
    kill -9 "$pid"
    eventually "pid_of $name | grep -vx $pid"
  done
  echo "socket: $(ask 7001)"
  verdict rc-service namespaced restart
  verdict rc-service confined restart
  eventually 'pid_of namespaced && pid_of confined'
  if unitrc status namespaced confined | grep -qi 'needs a restart'; then echo 'a restart has not helped'; fi
  : >/t/trace
}

check_stopped() {
  eventually '! pgrep -f "^(daemon-|dd of)"'
  trace_sorted
  echo "sockets: $(ask 7001) $(ask 7002)"
  eventually '! ps -o stat= -p "$(paste -sd, /t/old)" | grep -v Z'
}
