# Under strict a root daemon reaches no pipe of init's and no other root's state, not even that of a later project.
file /t/look <<'END'
#!/bin/sh
for pipe in /run/initctl /run/openrc/init.ctl; do [ -p $pipe ] && (: <>$pipe) 2>/dev/null && echo "opens $pipe"; done
find /var/lib/unitrc-projects /var/tmp /dev/shm /run/user -path '*/private/*' 2>/dev/null | sed 's,/private/.*,,; s/-[0-9a-z]*$//; s/^/sees /' | sort -u
END
inside() { nsenter -t "$1" -m /t/look; }
# project NAME SANDBOX
project() {
  mkdir -p "/srv/$1"
  printf '%s\n' 'services:' "  $1:" "    program: exec /t/$1 300" "    sandbox: $2" >"/srv/$1/unitrc.yaml"
  cp /t/napd "/t/$1"; (cd "/srv/$1" && verdict unitrc up -d); eventually "live $1 | grep ."
}
rm -rf /var/lib/unitrc-projects /var/tmp/unitrc-projects-*
mkfifo -m 600 /run/initctl /run/openrc/init.ctl
for state in /run/user/65534/openrc /var/tmp/unitrc-projects-65534/blog-1 /dev/shm/unitrc-projects-0/shop-1; do mkdir -p $state/private; touch $state/private/state.db; done

script app <<<'command=/t/napd command_args=300 command_background=yes pidfile=/run/app.pid'
echo rc_sandbox=strict >/etc/conf.d/app
verdict rc-service app start
project confined strict
project later no
# It takes the pipe over, as init does after a reexec.
script pipe <<<'command=$RC_LIBEXECDIR/sbin/sysv-initctl command_background=yes pidfile=/run/pipe.pid'
verdict rc-service pipe start
eventually 'dd if=/dev/null of=/run/initctl oflag=nonblock'

echo '# outside'; /t/look
echo "# the system's service"; inside "$(live napd)"
echo "# a project's service"; inside "$(live confined)"
