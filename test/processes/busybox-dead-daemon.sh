# needs: busybox
# /bin/sh is busybox, and so is a daemon that has gone without leaving its pidfile. The stop must not hit the script's own shell.
ln -sf "$(command -v busybox)" /bin/sh
ln -s "$(command -v busybox)" /t/true
script direct <<'END'
command="/bin/busybox true" pidfile=/run/direct.pid
END
script linked <<'END'
command=/t/true pidfile=/run/linked.pid
END
for name in direct linked; do
  code rc-service $name start
  code rc-service $name stop
  states $name
done
