# A limit that a service no longer sets is lifted, though what its last run left has kept the cgroup.
cp /bin/sleep /t/session
script nap <<<'start() { setsid /t/session 300 </dev/null >/dev/null 2>&1 & }'
restart_with() {
  echo "rc_cgroup_settings='$1'" >/etc/conf.d/nap
  verdict rc-service nap restart
  cat /sys/fs/cgroup/openrc.nap/cgroup.max.{depth,descendants} | xargs
}
restart_with $'cgroup.max.depth 3\ncgroup.max.descendants 4'
restart_with 'cgroup.max.descendants 5'
echo '# Likewise one that a failed start has set.'
restart_with $'cgroup.max.depth 6\ncgroup.max.descendants x'
restart_with ''
