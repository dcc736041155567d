# A service's user owns the folder of its pidfile and its log, and cannot steer root through them.
install -d -o nobody /t/theirs
install -d -m 700 /t/private
reset() { rm -rf /t/theirs/*; echo precious >/t/private/file; }
plant() { ln -s "$1" "/t/theirs/$2"; chown -h nobody "/t/theirs/$2"; }
intact() { echo "$1: $(cat /t/private/file) $(stat -c '%U %a' /t/private/file) $(ls /t/private)"; }
daemon='command=/bin/sh command_args="-c \"echo output; exec /t/napd 1000\"" command_user=nobody'
script plain <<<"$daemon command_background=yes pidfile=/t/theirs/pid output_log=/t/theirs/log"
script supervised <<<"$daemon supervisor=supervise-daemon pidfile=/t/theirs/pid output_log=/t/theirs/log"
script capable <<<"$daemon command_background=yes pidfile=/t/theirs/pid output_log=/t/theirs/log capabilities=^cap_net_raw"
unit unit <<<'{ user: nobody, pidfile: /t/theirs/pid, program: exec /t/napd 1000 }'
cycle() { quietly rc-service "$1" start; quietly rc-service "$1" stop; }

for name in plain supervised unit; do
  reset; plant /t/private/file pid; cycle $name; intact "$name, a link as pidfile"
  reset; plant /t/private/new pid; cycle $name; intact "$name, a dangling one"
  reset; ln /t/private/file /t/theirs/pid; cycle $name; intact "$name, a hard link"
  reset; plant /t/private/file log; cycle $name; intact "$name, a link as log"
done
reset; plant /t/private/file log; cycle capable; intact 'with capabilities, a link as log'
reset; code rc-service capable start; eventually 'grep output /t/theirs/log'; quietly rc-service capable stop

reset; plant /t/private folder; plant /t/private/file link; ln /t/private/file /t/theirs/hard
for path in folder/file link hard; do verdict /lib/rc/bin/checkpath -F -o nobody -m 666 /t/theirs/$path; done
intact checkpath

echo "# a pidfile that names one of root's processes"
cp /bin/sleep /t/victim
for name in plain supervised unit; do
  reset
  quietly rc-service $name start
  /t/victim 1000 &
  rm /t/theirs/pid; echo $! >/t/theirs/pid; chown nobody /t/theirs/pid
  code rc-service $name stop
done
running victim; running napd
