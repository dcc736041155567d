# needs: busybox
# No script's text is on a command line, and its descriptor reaches no daemon: at a respawn, as a user, beside sockets, in a chroot.
seen() { echo "seen: $(ps -eww -o args | grep -c 'plum-739[1]')"; }
descriptors() { echo "descriptors: $(find "/proc/$(live napd)/fd" -mindepth 1 -printf '%f\n' | sort -n | xargs)"; }
file /t/look <<<$'#!/bin/sh\nps -eww -o args | grep -c "plum-739[1]" >>/t/trace; :'
unit app <<'END'
user: nobody
supervise: true
listen: /t/app.sock
start pre: { program: "/t/look; : plum-7391" }
stop program: "/t/look; : plum-7391"
program: |
  #!/bin/bash
  /t/look; : plum-7391
  [ "$LISTEN_PID" = $$ ] && exec /t/napd 300
END
verdict rc-service app start
eventually 'live napd | grep .'; first=$(live napd); kill "$first"
eventually "live napd | grep -vx $first"; descriptors
verdict rc-service app stop; trace

unit many <<'END'
supervise: true
listen: [/t/1, /t/2, /t/3, /t/4, /t/5, /t/6, /t/7, /t/8]
program: /t/napd 300
END
verdict rc-service many start; eventually 'live napd | grep .'
[[ $(live napd) == "$(cat /run/openrc/options/many/child_pid)" ]] && echo 'the daemon is the launched process'
echo "left in its descriptor: $(wc -c <"/proc/$(live napd)/fd/11")"
verdict rc-service many stop

mkdir -p /t/jail/bin; cp "$(command -v busybox)" /t/jail/bin/sh
ldd /t/jail/bin/sh 2>/dev/null | grep -o '/[^ ]*' | xargs -r cp --parents -t /t/jail
unit jailed <<<'{ start check: done, chroot: /t/jail, program: "echo inside >/proof" }'
verdict rc-service jailed start; cat /t/jail/proof

for supervisor in '' supervise-daemon; do
  script logged <<<"supervisor=$supervisor; command=/t/napd; command_args=300; command_background=yes; pidfile=/run/logged.pid
output_logger='touch /t/logging; cat; : plum-7391'"
  rm -f /t/logging; verdict rc-service logged start; eventually 'test -e /t/logging'; seen; quietly rc-service logged stop
done
