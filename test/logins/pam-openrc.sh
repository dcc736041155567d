# What OpenRC's pam_openrc.so does at a login and a logout works, with a `user` script and a PAM service of the machine's.
. "${BASH_SOURCE[0]%/*}/support.sh"
script user <<'END'
supervisor=supervise-daemon command=/lib/rc/bin/openrc-user command_args=${RC_SVCNAME#*.} notify=fd:3
start_pre() { checkpath -d /run/openrc/user; checkpath -d -o "$command_args" "/run/openrc/user/$command_args"; }
END
file $rc/init.d/bus <<'END'
#!/sbin/openrc-run
depend() { reexport BUS; }
start() { echo "files-$(ulimit -n)" >>/t/trace; export BUS="$XDG_RUNTIME_DIR/a bus in $XDG_DATA_HOME"; service_export BUS; }
END
ln -s $rc/init.d/bus $rc/runlevels/boot/; mv $rc/runlevels/{default,desk}; echo rc_default_runlevel=desk >$rc/rc.conf
echo 'echo welcome; export XDG_DATA_HOME=/from/profile' >/home/alice/.profile
install -d -o alice -m 700 /t/runtime; echo XDG_RUNTIME_DIR=/t/runtime >/t/variables
echo 'alice soft nofile 777' >/t/limits
file /t/note <<<$'#!/bin/sh\necho "$PAM_TYPE-$PAM_USER" >>/t/trace'
printf 'session required %s\n' 'pam_env.so envfile=/t/variables' 'pam_limits.so conf=/t/limits' 'pam_exec.so /t/note' \
  'pam_exec.so /lib/rc/bin/rc-session' >/etc/pam.d/openrc-user
quietly openrc default

run=/run/openrc
as_the_module() { (exec 7>$run/exclusive/user.alice; flock -n 7 && code $run/init.d/user.alice --lockfd 7 "$1"); }
ln -s /etc/init.d/user $run/init.d/user.alice
as_the_module start; mkdir -p $run/options/user.alice; printf 1 >$run/options/user.alice/logins
comes_up; tr '\0' '\n' <$run/user/alice/environ; trace
code flock -n $run/exclusive/user.alice true

echo "a change of runlevel, with a mirror to write anew"
rm $run/boot; quietly openrc default
running napd; echo "logins: $(cat $run/options/user.alice/logins), hotplugged: $(ls $run/hotplugged)"
as_the_module stop; running napd; trace
echo "left:$(find $run/user/alice $run/hotplugged $run/options -mindepth 1)"
code /etc/init.d/user --lockfd seven start
