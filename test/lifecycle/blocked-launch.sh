# needs: python3
# A launch that waits before its exec is ended by a stop, a signal to its command, or a time limit.
# A lease on a file holds up whoever opens it. It lasts 45 s from the first attempt.
file /t/lease <<'END'
#!/usr/bin/env python3
import fcntl, os, signal, sys, time
path = f"/run/{sys.argv[1]}.log"
signal.signal(signal.SIGIO, lambda *_: open(path + ".asked", "w").close())
fcntl.fcntl(os.open(path, os.O_RDONLY | os.O_CREAT), fcntl.F_SETLEASE, fcntl.F_RDLCK)
open(path + ".held", "w").close()
time.sleep(300)
END
block() { /t/lease "$1" & eventually "[ -e /run/$1.log.held ]"; }
blocked() { eventually "[ -e /run/$1.log.asked ]"; }
executors() { eventually '! pgrep -f ^unitrc-executor'; }
# Each line is a name, and the keys of its unitscript or the variables of its script.
define() {
  while read -r name text; do
    if [[ $text == *=* ]]; then
      script "$1-$name" <<<"command=/t/napd command_args=300 output_log=/run/$1-$name.log $text ${3-}"
    else unit "$1-$name" <<<"{ command: /t/napd 300, output log: /run/$1-$name.log, $text ${2-} }"; fi
    block "$1-$name"
  done <<END
plain supervise: no
supervised supervise: yes
once start check: done
forking start check: exit
background command_background=yes pidfile=/run/$1.pid
direct pidfile=/run/$1-direct.pid
watched supervisor=supervise-daemon
END
}
kinds=(plain supervised once forking background direct watched)
each() {
  local kind jobs=()
  for kind in "${kinds[@]}"; do "$1" "$2-$kind" >"/t/$kind.out" & jobs+=($!); done
  wait "${jobs[@]}"
  for kind in "${kinds[@]}"; do cat "/t/$kind.out"; done
  states "${kinds[@]/#/$2-}"; executors
}
limited() { code timeout -s KILL 25 "$@"; }

stopped() { limited rc-service "$1" start >"/t/$1.start" & blocked "$1"; limited rc-service "$1" stop; wait $!; cat "/t/$1.start"; }
define stop; each stopped stop

interrupted() {
  timeout -s KILL 25 rc-service "$1" start >/dev/null 2>&1 </dev/null &
  blocked "$1"; pkill -INT -P $!; wait $!; echo "$1: $?"
}
define int; each interrupted int

late() { limited rc-service "$1" start; }
define late ', start timeout: 1' rc_start_timeout=1; each late late

echo "# a respawn by a launcher, and a job's run"
unit keeps <<<'{ command: sleep 300, supervise: yes }'
unit again <<<'{ command: /t/napd 300, supervise: yes, output log: /run/again.log }'
unit job <<<'{ command: /t/napd 300, schedule: every 1000h, output log: /run/job.log }'
quietly unitrc start keeps job; quietly setpriv --no-new-privs unitrc start again
rm /run/again.log; block again; block job
kill -9 "$(live napd)"; blocked again; limited unitrc stop again
limited unitrc run job >/t/job.out & blocked job; limited unitrc stop job; wait $!; cat /t/job.out
states again job keeps; executors; running napd
