# A daemon whose pidfile or cgroup cannot be read while it is cleared away stays on record, and is not doubled.
# needs: strace
mkdir /t/pids
script app <<'END'
command=/t/napd command_args=300 command_background=yes pidfile=/t/pids/app
start_post() { [ ! -e /t/fail ]; }
END
failing() { strace -o /dev/null -P "$1" -e inject=read:error=EIO "${@:2}"; }

echo "a start that fails, and cannot be undone"
touch /t/fail; verdict failing /t/pids/app rc-service app start; rm /t/fail
running napd; states app
verdict rc-service app start; running napd
verdict rc-service app stop; running napd

echo "the start of a crashed service"
quietly rc-service app start; pkill -KILL -x napd; eventually '[ -z "$(live napd)" ]'
verdict failing /t/pids/app rc-service app start; ls /run/openrc/starting
verdict rc-service app start; running napd

echo "a stop that is to empty the cgroup"
printf 'rc_cgroup_cleanup=yes\nstart() { /t/napd 300 >/dev/null 2>&1 & }\n' | script jobs
quietly rc-service app stop; quietly rc-service jobs start
verdict failing /sys/fs/cgroup/openrc.jobs/cgroup.procs rc-service jobs stop; running napd; states jobs
verdict rc-service jobs stop; running napd
