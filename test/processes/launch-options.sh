# Launch options, by the process and the files that come of them, under both of a script's supervisors.
useradd -u 4000 -U -m worker; groupadd -g 4001 other
export USER=caller LOGNAME=caller
variables() { tr '\0' '\n' <"/proc/$pid/environ" | grep -aE "^($1)=" | sort | cat -v | xargs; }
files() { awk '/open files/ { print $4 "/" $5 }' "/proc/$pid/limits"; }
# try SETTINGS [QUESTION]: one line for both supervisors if they agree.
try() {
  for supervisor in start-stop-daemon supervise-daemon; do
    script app <<<"supervisor=$supervisor command=/t/napd command_args=300 command_background=yes pidfile=/run/app.pid; $1"
    rm -f /t/log
    if quietly rc-service app start; then pid=$(</run/app.pid); echo "$1 => $(eval "${2-}")"; else echo "$1 => fails"; fi
    quietly rc-service app stop
  done | uniq
}
try 'command_user=worker:'
try "start_stop_daemon_args=\"--user ''\""
try "start_stop_daemon_args=\"--chroot ''\""
try 'command_user=worker; export LOGNAME=x' 'variables "USER|LOGNAME|HOME"'
try 'command_user=nobody:other start_stop_daemon_args="--user worker"' 'ps -o user=,group= -p $pid | xargs'
try 'start_stop_daemon_args="--group nogroup --user worker:other"' 'ps -o user=,group= -p $pid | xargs'
try 'output_log=/t/log umask=002 command_user=worker' 'stat -c "%a %U" /t/log'
try "start_stop_daemon_args=\"--chdir '~worker' --ionice 2\"" 'echo $(readlink /proc/$pid/cwd; ionice -p $pid)'
try 'export GONE=1 SSD_DISK=sda SSD_NICELEVEL=high RAW="$(printf "a\351")"; start_stop_daemon_args="--env GONE"' 'variables "GONE|SSD_.*|RAW|LOGNAME"'
try 'rc_ulimit="-n 500 -H -n 400 -Sn 100"' files
try 'rc_ulimit="-Sn 100 -Hn 400"' files

echo '# a restart finds the empty user before it stops anything'
script app <<<'command=/t/napd command_args=300 command_background=yes pidfile=/run/app.pid'
quietly rc-service app start; echo 'command_user=$unset' >/etc/conf.d/app
mentions command_user rc-service app restart; states app
