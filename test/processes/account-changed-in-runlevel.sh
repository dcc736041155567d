# One command starts two daemons of a user. The second gets the group that a service between them has given that user.
unit early <<'END'
supervise: yes
user: nobody
command: /bin/sleep 1000
END
script accounts <<'END'
depend() { need early; }
start() { echo 'newcomers:x:4321:nobody' >>/etc/group; }
END
unit late <<'END'
need: [accounts]
supervise: yes
user: nobody
command: /bin/sleep 1000
END
rc-service late start >/dev/null 2>&1
for name in early late; do
  echo "$name: $(grep -c '^Groups:.*\b4321\b' "/proc/$(cat "/run/unitscript/$name.pid")/status")"
done
