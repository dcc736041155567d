# needs: busybox ip setpriv
# rc_sandbox with a chroot, with a netns, and for an ordinary user whose project lies in a home.
writes() { for path in "${@:2}"; do nsenter -t "$(live "$1")" -m touch "$path/made" 2>/dev/null && echo "writes $path"; done; }

echo '# a chroot'
mkdir -p /srv/jail/{bin,run,etc,var/lib/jailed}
for file in /bin/busybox $(ldd /bin/busybox 2>/dev/null | grep -o '/[^ ]*'); do cp -L --parents "$file" /srv/jail; done
cp /bin/busybox /srv/jail/bin/sleep
script jailed <<<'command=/bin/sleep command_args=300 chroot=/srv/jail command_background=yes pidfile=/run/jailed.pid'
echo rc_sandbox=strict >/etc/conf.d/jailed
verdict rc-service jailed start; writes sleep /srv/jail/{etc,run,var/lib/jailed}; verdict rc-service jailed stop

echo '# a netns'
ip netns add blue
script routed <<<'command=/t/napd command_args=300 netns=blue command_background=yes pidfile=/run/routed.pid'
echo rc_sandbox=strict >/etc/conf.d/routed
verdict rc-service routed start; ip netns identify "$(live napd)"; writes napd /etc /var; verdict rc-service routed stop

echo '# an ordinary user'
project=/home/dev/project
mkdir -p $project/{init.d,conf.d,runlevels/default,data}; touch /home/dev/notes
file $project/probe <<END
#!/bin/sh
for path in $project $project/data; do touch \$path/made 2>/dev/null && echo "writes \$path"; done >$project/data/seen
[ ! -e /home/dev/notes ] || echo 'sees the home' >>$project/data/seen
exec /t/napd 300
END
printf '%s\n' '#!/sbin/openrc-run' "command=$project/probe supervisor=supervise-daemon" "start_pre() { checkpath -d $project/data; }" |
  file $project/init.d/app
echo rc_sandbox=strict >$project/conf.d/app
chown -R nobody: /home/dev
as_user() { setpriv --reuid nobody --regid nogroup --clear-groups env HOME=/home/dev RC_ROOT=$project "$@"; }
verdict as_user rc-service app start; eventually 'live napd | grep .'; cat $project/data/seen
verdict as_user rc-service app stop; running napd
