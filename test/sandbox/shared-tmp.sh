# A service's daemon, hooks, checks and `unitrc exec` are confined alike and share one /tmp, from its start to its stop.
mkdir -p /srv/out; chmod 777 /srv/out
file /t/note <<'END'
#!/bin/sh
touch /etc/made 2>/dev/null && state=free || state=confined
echo "$1 is $state, and finds:" $(ls /tmp /var/tmp | grep ^by-) >/srv/out/.$1; mv /srv/out/.$1 /srv/out/$1
touch /tmp/by-$1
END
private() { echo "private folders: $(ls -d /tmp/unitrc-private-* /var/tmp/unitrc-private-* 2>/dev/null | wc -l)"; }
told() { for name; do eventually "test -e /srv/out/$name"; cat "/srv/out/$name"; done; }

unit app <<'END'
supervise: yes
sandbox: { preset: strict, writable paths: [/srv/out] }
start pre: /t/note pre
program: /t/note main; exec /t/napd 300
ready: { command: test -e /tmp/by-main }
start post: /t/note post
reload command: /t/note reload
stop post: /t/note last
END
verdict rc-service app start; told pre main post
verdict rc-service app reload; told reload
verdict unitrc exec app -- /t/note exec; told exec
private; verdict test -e /tmp/by-main

echo '# a respawn by a new supervisor'
rm /srv/out/main; kill -9 "$(pgrep -f '\.js supervisor$')" "$(live napd)"; told main
verdict rc-service app stop; told last; private

echo '# a stopped service lends no /tmp, and a crash of the machine leaves none for long'
verdict unitrc exec app -- /t/note exec; told exec; private
verdict rc-service app start; told pre
left=$(ls -d /var/tmp/unitrc-private-*); quietly rc-service app stop; mkdir -p "$left/tmp/old"
verdict rc-service app start; [ -e "$left" ] || echo "what it left has gone"

echo '# a cleaner has removed it'
rm -r /tmp/unitrc-private-* /srv/out/main; kill "$(live napd)"; told main
quietly rc-service app stop

echo '# services that end with no stop'
unit fails <<<$'sandbox: basic\nstart check: done\ncommand: /bin/false'
verdict rc-service fails start; private
unit dies <<<$'sandbox: basic\nsupervise: yes\nrespawn max: 1\nprogram: until [ -e /t/die ]; do sleep 0.05; done; exit 1'
verdict rc-service dies start; touch /t/die; eventually '! ls -d /var/tmp/unitrc-private-*'; private

echo '# each run has a fresh one'
printf '%s\n' 'sandbox: basic' 'supervise: yes' 'each run: yes' 'start pre: /t/note before' \
  'program: /t/note fresh; exec /t/napd 300' | unit fresh
quietly rc-service fresh start; eventually 'live napd | grep .'; rm /srv/out/fresh; kill "$(live napd)"; told fresh
quietly rc-service fresh stop

echo '# other ways to launch'
launched() {
  printf '%s\n' 'sandbox: { preset: strict, writable paths: [/srv/out] }' "${@:2}" | unit "$1"
  verdict rc-service "$1" start; told "$1"; verdict rc-service "$1" stop
}
launched plain 'program: /t/note plain; exec /t/napd 300'
launched once 'start check: done' 'command: /t/note once'
launched forks 'start check: exit' 'manage pidfile: no' 'pidfile: /run/forks.pid' \
  'program: /t/note forks; /t/napd 300 & echo $! >$PIDFILE'
verdict test -e /run/forks.pid
launched own 'start check: exit' 'manage pidfile: no' 'user: nobody' 'program: /t/note own; /t/napd 300 & echo $! >$PIDFILE'
launched terminal 'supervise: yes' 'tty: yes' 'program: test -t 0 && /t/note terminal; exec /t/napd 300'
launched perl 'start check: done' 'program: |' '  #!/usr/bin/perl' '  exec "/t/note", "perl"'
unit job <<<$'sandbox: { preset: strict, writable paths: [/srv/out] }\nschedule: every 1h\ncommand: /t/note job'
quietly rc-service job start; quietly unitrc run job; told job; quietly rc-service job stop
running napd; private
