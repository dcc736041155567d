# needs: strace
# A start does not fail where the kernel lacks a call that the service's settings do not need.
script plain <<<'command=/t/napd command_args=300 command_background=yes pidfile=/run/plain.pid'
script kept <<<'supervisor=supervise-daemon command=/t/napd command_args=300'
unit unit <<<'{ supervise: yes, command: /t/napd 300 }'
unit program <<<'program: exec /t/napd 300'
enable default plain kept unit program
for calls in clone3,close_range,statx,pidfd_open,pidfd_send_signal setpriority,ioprio_get,ioprio_set,sched_setscheduler,sched_getattr,personality,keyctl \
  capset,setgroups inotify_init1,timerfd_create; do
  strace -f -o /dev/null -e "trace=$calls" -e "inject=$calls:error=ENOSYS" \
    sh -c 'openrc default >/t/said 2>&1; rc-status -C default | grep -c started; openrc empty >>/t/said 2>&1' 2>>/t/said
  grep ERROR /t/said; running napd
done
# The root of a user namespace may not call setgroups.
mkdir /t/p; echo 'services: { app: { user: root, start check: done, command: id -u } }' >/t/p/unitrc.yaml
RC_ROOT=/t/p verdict unshare --map-root-user rc-service app start
