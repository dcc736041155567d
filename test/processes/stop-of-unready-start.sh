# A stop ends a start that waits for readiness, in every format, and the daemon gets its own stop signal and hooks.
file /t/mute <<'END'
#!/bin/sh
trap 'echo "$RC_SVCNAME:usr1" >>/t/trace; exit' USR1
touch /t/up
while :; do sleep 0.05; done
END
hook='stop_post() { echo post >>/t/trace; }'
plain='command=/t/mute stopsig=USR1 command_background=yes pidfile=/run/$RC_SVCNAME.pid'
printf '%s\n' "$plain notify=fd:3" "$hook" | script notifying
printf '%s\n' "$plain" 'start_post() { /t/napd 300; }' "$hook" | script polling
printf '%s\n' 'command=/t/mute stopsig=USR1 supervisor=supervise-daemon notify=socket:ready' "$hook" | script supervised
printf '%s\n' 'command: /t/mute' 'stop signal: USR1' 'start check: sd_notify' | unit yaml
printf '%s\n' 'command: /t/mute' 'stop signal: USR1' 'start check: healthy' 'healthcheck: { command: "false" }' | unit checked
for name in notifying polling supervised yaml checked; do
  rm -f /t/up
  quietly rc-service $name start &
  eventually '[ -e /t/up ]'
  verdict timeout 20 rc-service $name stop
  wait $! || echo 'the start fails'
  trace; states $name
done
running mute; running napd
