# rc_sandbox holds, or the start fails and says why. rc.conf sets it for every format.
confined() { echo "$1: $(nsenter -t "$(live napd)" -m touch /etc/made 2>/dev/null && echo free || echo confined)"; }
lsb() { printf '%s\n' '#!/bin/sh' '### BEGIN INIT INFO' "# Provides: $1" '### END INIT INFO' "$2" | file "/etc/init.d/$1"; }

echo '# a daemon that the script runs by itself'
script direct <<<'start() { setsid /t/napd 300 </dev/null >/dev/null 2>&1 & }'
lsb old '[ "$1" != start ] || setsid unshare -m /t/napd 300 </dev/null >/dev/null 2>&1 &'
for name in direct old; do
  echo rc_sandbox=strict >/etc/conf.d/$name
  mentions 'cannot confine' rc-service $name start; running napd
done

echo '# mistakes'
script app <<<'command=/t/napd command_args=300 command_background=yes pidfile=/run/app.pid output_logger=cat'
echo rc_sandbox=strikt >/etc/conf.d/app; mentions 'conf.d/app:1: rc_sandbox,did you mean strict' rc-service app start
echo 'rc_sandbox=strict rc_sandbox_writable=data' >/etc/conf.d/app; mentions 'not an absolute path' rc-service app start
echo 'rc_sandbox=strict rc_sandbox_writable=/srv/absent' >/etc/conf.d/app; mentions /srv/absent rc-service app start
echo 'rc_sandbox=strict supervisor=runit' >/etc/conf.d/app; mentions 'runit launches' rc-service app start
running napd; rm /etc/conf.d/app
traced disks; echo rc_sandbox=strikt >/etc/rc.conf
verdict rc-service disks start; verdict rc-service app start; quietly rc-service disks stop
echo rc_sandbox=basic >/etc/conf.d/disks; echo rc_sandbox=strict >/etc/rc.conf
mentions 'confined nothing' rc-service disks start

echo '# from rc.conf'
script kept <<<'command=/t/napd command_args=300 supervisor=supervise-daemon output_logger=cat'
lsb debian 'case $1 in
start) start-stop-daemon -S -b -m -p /run/debian.pid -x /t/napd -- 300 ;;
stop) start-stop-daemon -K -R 5 -p /run/debian.pid ;;
esac'
unit plain <<<'command: /t/napd 300'
unit exempt <<<$'command: /t/napd 300\nsandbox: no'
for name in app kept debian plain exempt; do quietly rc-service $name start; confined $name; quietly rc-service $name stop; done
echo rc_sandbox=no >/etc/conf.d/app; quietly rc-service app start; confined app; quietly rc-service app stop
echo rc_sandbox=basic >/etc/conf.d/exempt; mentions 'cannot go with the key sandbox' rc-service exempt start

echo '# lint'
rm /etc/conf.d/* /etc/init.d/{direct,old,disks}; : >/etc/rc.conf
echo rc_sandbox=basic >/etc/conf.d/kept
script humble <<<'command=/t/napd command_user=nobody supervisor=supervise-daemon'
code unitrc lint; show unitrc lint --sandbox
