# A program that forks while the supervisor is being killed is followed by the next one, or else ended. It is never doubled.
file /t/forks <<'END'
#!/bin/sh
until [ -e /t/go ]; do sleep 0.02; done
setsid /t/napd 300 &
END
script forks <<<'supervisor=supervise-daemon command=/t/forks'
# The supervisor is frozen first, so that it cannot see the fork.
fork_unseen() {
  rm -f /t/go; quietly rc-service forks start
  ours=$(cut -d' ' -f1 /run/openrc/supervisor); kill -STOP $ours
  touch /t/go; eventually 'live napd | grep . && ! pgrep -r R,S -x forks'
}
on_record() { eventually 'live napd | grep -x "$(cat /run/openrc/options/forks/child_pid)"'; }
for mode in unified none; do
  echo "# cgroups: $mode"; echo "rc_cgroup_mode=$mode" >/etc/rc.conf
  fork_unseen; kill -9 "${ours%$'\n'*}"; kill -CONT "${ours#*$'\n'}"; on_record
  echo "supervisor killed: $(running napd)"
  quietly rc-service forks stop; running napd
  fork_unseen; kill -9 $ours; quietly rc-service forks start; on_record
  echo "keeper killed too: $(running napd)"
  quietly rc-service forks stop; running napd
done
