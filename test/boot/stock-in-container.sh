# With the stock services enabled and no mark of a container, init runs none of them and meets what scripts need.
. "${BASH_SOURCE%/*}/../support/container.sh"
for name in init.d conf.d runlevels; do rm -rf "/etc/${name:?}"; cp -a "$shipped/$name" /etc/; done
# Were one run after all, it would reach the real kernel; so each keeps its depend() and only leaves a trace.
for name in $(grep -l 'keyword .*-prefix' /etc/init.d/*); do
  echo 'start() { echo "+$RC_SVCNAME" >>/t/trace; }; stop() { :; }; start_pre() { :; }' >>"$name"
done
echo 'rc_env_allow="*"' >/etc/rc.conf
script app <<'END'
command=/t/talk supervisor=supervise-daemon
depend() { need net localmount; after bootmisc; }
start_pre() { echo "from the start in $RC_SYS"; }
END
file /t/talk <<'END'
#!/bin/sh
trap 'echo goodbye; exit' TERM
echo "$GREETING, $NODE_OPTIONS"; echo trouble >&2
while :; do sleep 0.05; done
END
enable default app
# Names are padded to the longest in init.d.
label=$(printf '%-*s' "$(find /etc/init.d -mindepth 1 -printf '%f\n' | wc -L)" app)
for round in 1 2; do
  GREETING="round $round" NODE_OPTIONS=--no-such-flag boot
  booted; eventually 'grep trouble /t/console'
  cat "/proc/$init/comm"
  diff <(cut -d' ' -f2 /proc/self/mounts | sort -u) <(cut -d' ' -f2 "/proc/$init/mounts" | sort -u) && echo "nothing was mounted"
  kill -TERM "$init"; ended
  sed -n "s/^$label |/app |/p" /t/console | sort
  echo "the start's own line: $(grep -c 'from the start in DOCKER' /t/console)"
done
trace

mkdir /etc/local.d
boot; booted; kill -TERM "$init"; ended; trace
