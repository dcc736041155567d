# needs: strace
# A wrapper's daemon is neither doubled nor lost, whichever step the wrapper is at when its start looks at it.
echo rc_cgroup_mode=none >/etc/rc.conf
mkfifo /t/go /t/go2
check() {
  eventually 'live napd | grep .'
  # With no pipes to wait on, a second wrapper would launch its daemon at once.
  rm /t/go /t/go2; quietly rc-service "$1" start; mkfifo /t/go /t/go2
  echo -n "$(states "$1"), $(running napd), "
  quietly rc-service "$1" stop; echo "stop $? leaves $(live napd | wc -l)"
  live napd | xargs -r kill
}

echo '# It exits just as its command line is read, for the first or the second time.'
# strace holds each of those reads up. The wrapper sleeps in `read` until the chosen one has begun.
file /t/exits <<'END'
#!/bin/sh
echo $$ >/t/wrapper
read -r _ </t/go; echo >&3
read -r _ </t/go2; setsid /t/napd 300 &
END
script exits <<<'command=/t/exits command_background=yes pidfile=/run/exits.pid notify=fd:3'
for nth in 1 2; do
  rm -f /t/wrapper /t/reads
  rc-service exits start >/dev/null 2>&1 & command=$!
  eventually '[ -s /t/wrapper ]'
  strace -qq -o /t/reads -p $command -P "/proc/$(</t/wrapper)/cmdline" -e trace=openat -e inject=openat:delay_enter=500ms &
  eventually "! grep -x 'TracerPid:.0' /proc/$command/status"
  echo >/t/go
  eventually "[ \$(grep -c cmdline /t/reads) -ge $nth ]"
  echo >/t/go2
  wait
  check exits
done

echo '# It is still the env of its #! line.'
mkdir /t/slow; cp /bin/bash /t/slow/env
printf '#!/t/slow/env\nread -r _ </t/go\nexec sh -c "setsid /t/napd 300 &"\n' | file /t/loaded
script loaded <<<'command=/t/loaded command_background=yes pidfile=/run/loaded.pid'
quietly rc-service loaded start; echo >/t/go
eventually '! live loaded | grep . && ! live sh | grep -x "$(</run/loaded.pid)"'
check loaded

echo '# It has exited, and its setsid is yet to detach.'
printf '#!/bin/sh\nread -r _ </t/go\nexec setsid "$@"\n' | file /t/slow/setsid
printf '#!/bin/sh\n/t/slow/setsid /t/napd 300 &\n' | file /t/early
script early <<<'command=/t/early command_background=yes pidfile=/run/early.pid'
quietly rc-service early start; eventually 'live setsid | grep . && ! live early | grep .'
states early; echo >/t/go
check early
