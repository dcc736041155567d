# An exit is noticed while a check or the unhealthy hook hangs, and what hangs is ended with the run.
file /t/app <<'END'
#!/bin/sh
until [ -e /t/hanging ]; do sleep 0.05; done
rm /t/hanging; exit 9
END
hang='touch /t/hanging; exec /t/napd 300'
unit starting <<END
command: /t/app
start check: healthy
healthcheck: { program: '$hang', timeout: 5min }
END
mentions 'status 9' timeout 20 rc-service starting start
running napd

unit checked <<END
command: /t/app
respawn max: 2
healthcheck: { program: '$hang', interval: 50ms, timeout: 5min }
END
script hooked <<END
supervisor=supervise-daemon command=/t/app respawn_max=2 healthcheck_timer=50ms
healthcheck() { false; }
unhealthy() { $hang; }
END
for name in checked hooked; do
  quietly rc-service $name start
  eventually "unitrc status | grep '$name *failed'"
  running napd
done
