# Whatever a command cannot read, it either does its job or fails with the cause. It stops no other service, doubles or
# loses no daemon, and leaves no lock. Only breaches are printed.
# needs: strace
mkdir /t/pids /etc/rc.conf.d /etc/rc.masked
for name in plain kept unit extra; do cp /t/napd /t/$name; done
daemon() { printf 'command=/t/%s\ncommand_background=yes\npidfile=/t/pids/%s\n%s\n' "$1" "$1" "${2-}" | script "$1"; }
daemon plain; daemon extra; daemon kept supervisor=supervise-daemon
echo 'program: exec /t/unit 300' | unit unit
for name in plain kept extra; do echo command_args=300 >/etc/conf.d/$name; done
traced masked; touch /etc/rc.masked/masked
echo rc_nostop=extra >/etc/rc.conf; : >/etc/rc.conf.d/more.conf
enable default plain kept unit masked
quietly openrc default; quietly rc-service extra start

pids() { for name in "$@"; do echo "$name=$(live "$name" | xargs)"; done | xargs; }
breach() { echo "$error on $calls of $path, $command: $*"; sed 's/^/    /' /t/out; }
errors=(EIO ENOMEM EMFILE)
OPEN=openat LOOK=%%stat READ=read,pread64,getdents64,readlinkat
cases=0

# try CALLS PATH COMMAND. In PATH, PID stands for that of plain's daemon.
try() {
  calls=$1 path=${2/PID/$(live plain)} command=$3 error=${errors[(cases + cases / 6) % 3]}
  cases=$((cases + 1))
  local others before status
  others=$(pids kept unit extra) before=$(live plain)
  # shellcheck disable=SC2086 # the command's words
  strace -o /t/calls -P "$path" -e inject="$calls:error=$error" $command >/t/out 2>&1 </dev/null
  status=$?
  ! grep -q INJECTED /t/calls || echo "$2" >>/t/reached
  [[ $(pids kept unit extra) == "$others" ]] || breach "other daemons changed"
  [[ ! -s /t/trace ]] || { breach "a masked service started"; quietly rc-service masked zap; : >/t/trace; }
  [[ -z $(find /run/openrc/st{art,opp}ing -mindepth 1) ]] || breach "a lock is left"
  ! grep -q 'internal error' /t/out || breach "it crashed"
  ((status == 0)) || grep -qE 'Input/output error|allocate memory|Too many open' /t/out || breach "no cause is given"
  case $command:$status in
    *stop:0) [[ -z $(live plain) ]] || breach "the daemon runs on" ;;
    *restart:0) [[ -n $(live plain) && $(live plain) != "$before" ]] || breach "there is no new daemon" ;;
    *stop:* | *restart:*) ;;
    rc-status*:0) [[ $(grep -c started /t/out) == 4 ]] || breach "it shows wrong states" ;;&
    *status:3 | *status:32) breach "a running daemon reads as stopped or crashed" ;;&
    *) [[ $(live plain) == "$before" ]] || breach "the daemon changed" ;;
  esac
  [[ $command == *stop || $command == *restart ]] || return 0
  # Once the error has passed, the record is true: a stop finds whatever runs.
  quietly rc-service plain stop
  [[ -z $(live plain) ]] || { breach "the daemon is lost"; pkill -x plain; }
  quietly rc-service plain start
  [[ $(live plain | wc -l) == 1 ]] || breach "it does not start again"
}

while read -r calls path; do
  for command in openrc 'rc-status --all' 'rc-service plain '{status,start,stop,restart}; do
    try "$calls" "$path" "$command"
  done
  grep -qxF "$path" /t/reached || echo "never reached: $calls of $path"
  : >/t/reached
done <<END
$OPEN /etc/runlevels
$LOOK /etc/runlevels/default
$READ /etc/runlevels/default
$READ /etc/init.d
$LOOK /etc/init.d/plain
$LOOK /etc/init.d/kept
$LOOK,$OPEN /etc/conf.d
$LOOK /etc/conf.d/plain
$LOOK /etc/rc.conf
$READ /etc/rc.conf
$OPEN /etc/rc.conf.d
$READ /etc/rc.masked
$OPEN /run/openrc/started
$READ /run/openrc/boot
$READ /run/openrc/daemons/plain/001
$OPEN /t/pids
$READ /t/pids/plain
$OPEN /proc/PID/stat
$READ /proc/PID/stat
$READ /proc/1/stat
END
echo "cases: $cases"
