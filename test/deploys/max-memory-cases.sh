# `max memory` counts all of a run and nothing twice, and its restart is like one that the service's caller makes.
# needs: perl unshare
# `hog MIB` holds that much. `grow NAME COMMAND` runs COMMAND in the first run after /t/grow-NAME appears.
file /t/hog <<'END'
#!/usr/bin/perl
vec($kept, $ARGV[0] * 2**20, 8) = 1; fork for 1 .. $ARGV[1]; sleep 300
END
file /t/grow <<'END'
#!/bin/sh
echo "$1${MODE-}" >>/t/trace
until rm "/t/grow-$1" 2>/dev/null; do sleep 0.1; done
eval "$2"; exec /t/napd 300
END
lines() { eventually "[ \$(wc -l </t/trace) -ge $1 ]"; }
mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  shared: { command: /t/hog 30 2, max memory: 60M }
  app:
    command: [/t/grow, app, '/t/hog 30 & (setsid /t/hog 30 &)']
    max memory: 50M
    stop program: echo stop-hook >>/t/trace
  user: { need: app, command: [/t/grow, user, ':'] }
END
MODE=-given quietly unitrc up -d; lines 2; trace_sorted
echo "a child and a detached process pass it together; hooks run, variables stay, dependents run on"
touch /t/grow-app; lines 2; quietly unitrc wait app; trace
mentions 'more than its max memory of 50.0 MiB' unitrc history app
mentions 'Max memory  50.0 MiB' unitrc status app
echo "four workers that share 30 MiB were started $(unitrc history shared 2>/dev/null | grep -c starting) time"

echo "after a bad edit it runs on, and says so"
sed -i 's/stop program/stop progam/' unitrc.yaml; touch /t/grow-app
eventually 'unitrc status app | grep "could not be restarted"'; trace
mentions 'stop progam' unitrc logs app
sed -i 's/stop progam/stop program/' unitrc.yaml; lines 2; trace
quietly unitrc down; : >/t/trace; cd / || exit

echo "a script keeps its caller's namespace and priority, and restarts its dependents if it asks to"
script app <<'END'
supervisor=supervise-daemon command=/t/grow command_args="app '/t/hog 60'"
rc_max_memory=50M rc_restart_dependents=YES
END
traced user 'need app'
quietly nice -n 7 unshare -n rc-service user start; lines 2; trace_sorted
daemon() { cat /run/openrc/options/app/child_pid; }
before=$(readlink "/proc/$(daemon)/ns/net")
touch /t/grow-app; lines 3; trace_sorted
[ "$before" = "$(readlink "/proc/$(daemon)/ns/net")" ] && [ "$before" != "$(readlink /proc/self/ns/net)" ] && echo "same network"
# shellcheck disable=SC2046 # splitting drops the padding
echo "nice" $(ps -o ni= -p "$(daemon)")

echo "a limit that could not work is a mistake"
script plain <<<'command=/t/napd command_args=300 command_background=yes pidfile=/run/plain.pid rc_max_memory=50M'
mentions 'supervisor=supervise-daemon' rc-service plain start
unit tiny <<<$'command: /t/napd 300\nmax memory: 512'
mentions 'less than 1M' rc-service tiny start
