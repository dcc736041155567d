# needs: setpriv python3
# A daemon gets nothing of its caller's: no group, capability, signal state or descriptor.
cat >/t/careless <<'END'
import os, signal, sys
for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGUSR2, signal.SIGPIPE, signal.SIGCHLD):
    signal.signal(number, signal.SIG_IGN)
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGALRM])
os.execvp(sys.argv[1], sys.argv[1:])
END
for user in nobody ''; do
  common="command=/t/napd command_args=1000 ${user:+command_user=$user}"
  script plain <<<"$common command_background=yes pidfile=/run/plain.pid"
  script supervised <<<"$common supervisor=supervise-daemon"
  unit unit <<<"{ ${user:+user: $user,} program: \"#!/bin/sh\nexec /t/napd 1000\" }"
  for name in plain supervised unit; do
    quietly setpriv --groups 4,6 python3 /t/careless rc-service $name start 5</etc/shadow 50</etc/shadow
    eventually '[ -n "$(live napd)" ]'
    pid=$(live napd)
    fields=(Uid Gid SigBlk SigIgn ${user:+CapPrm CapEff CapAmb})
    echo "$name: $(for field in "${fields[@]}"; do proc "$pid" "$field"; done | sed 's/ 0000000000000000/ none/' | xargs)"
    echo "  descriptors: $(cd "/proc/$pid/fd" && echo *); of the caller's groups: $(proc "$pid" Groups | grep -cw '[46]')"
    quietly rc-service $name stop
  done
done
