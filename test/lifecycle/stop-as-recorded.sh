# A service whose file is deleted, broken or renamed is stopped by the signal, hooks and variables of its start.
file /t/server <<'END'
#!/bin/sh
trap 'echo "$RC_SVCNAME:usr1" >>/t/trace; exit' USR1
touch "/t/up.$RC_SVCNAME"
while :; do sleep 0.05; done
END
up() { quietly rc-service "$1" start; eventually "[ -e /t/up.$1 ]"; }
script deleted <<<'command=/t/server command_background=yes pidfile=/run/deleted.pid stopsig=USR1'
script broken <<<'command=/t/server supervisor=supervise-daemon retry=USR1/20'
echo WORD=drained >/t/unit.env
unit hooked <<'END'
command: /t/server
stop signal: USR1
env files: /t/unit.env
stop program: echo "$WORD" >>/t/trace
runtime directory: hooked
END
unit oneshot <<<$'command: "true"\nstart check: done\nstop program: echo undone >>/t/trace'
file /etc/init.d/lsb <<'END'
#!/bin/sh
### BEGIN INIT INFO
# Provides: lsb
### END INIT INFO
[ "$1" != start ] || start-stop-daemon --start --background --make-pidfile --pidfile /run/lsb.pid --exec /t/napd -- 300
END
quietly rc-service lsb start; running napd; sed -i '2i <<<<<<< HEAD' /etc/init.d/lsb; verdict rc-service lsb stop; running napd
up deleted; up broken; up hooked; quietly rc-service oneshot start
echo 'if' >>/etc/init.d/broken; echo '<<<<<<< HEAD' >>/etc/init.d/oneshot
rm /etc/init.d/deleted /etc/init.d/hooked /t/unit.env
for name in deleted broken hooked oneshot; do verdict unitrc stop $name; trace; done
[ -e /run/hooked ] || echo 'its runtime directory has gone'
grep -rl --exclude-dir=private drained /run/openrc

mkdir /t/p; cd /t/p || exit
printf 'services:\n  old:\n    command: /t/server\n    stop signal: USR1\n    stop program: echo "$WORD" >>/t/trace\n' >unitrc.yaml
WORD=inherited quietly unitrc up -d; eventually '[ -e /t/up.old ]'
sed -i 's/old:/new:/' unitrc.yaml
verdict unitrc apply; trace
quietly unitrc down

echo 'a hook that has gone with its entry, or with the project'
echo '#!/bin/sh' | file /t/p/drain
cat >unitrc.yaml <<'END'
services:
  direct: { command: /t/napd 300, stop command: ./drain }
  shell: { command: /t/napd 300, stop program: ./drain }
  last: { command: /t/napd 300, stop program: 'true' }
END
quietly unitrc up -d; rm drain; sed -i /drain/d unitrc.yaml
verdict unitrc apply; running napd
cd /; rm -r /t/p; RC_ROOT=/t/p verdict unitrc down; running napd
