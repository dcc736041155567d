# Nothing of a user's keeps them from logging in or runs as root, and no failure of ours refuses a login.
. "${BASH_SOURCE[0]%/*}/support.sh"
# What ~/.pam_environment can put into PAM's environment.
echo 'require("fs").appendFileSync("/t/trace", `node-as-${process.getuid()}\n`)' >/t/hook.js
printf '%s\n' 'NODE_OPTIONS=--require=/t/hook.js' RC_ROOT=/home/alice XDG_RUNTIME_DIR=/t/roots \
  PAM_USER=nobody PAM_SERVICE=openrc-user PAM_TYPE=close_session >/t/variables
mkdir /t/roots
echo 'session required pam_env.so envfile=/t/variables' >>/etc/pam.d/runuser
echo 'session required pam_exec.so quiet /lib/rc/bin/rc-session' >>/etc/pam.d/runuser
echo 'echo "profile-$(id -un)" >>/t/trace; exec sh' >/home/alice/.profile
file $rc/init.d/hung <<<$'#!/sbin/openrc-run\nstart() { echo "hung-$(id -un)" >>/t/trace; /t/napd 300; }'
ln -s $rc/init.d/hung $rc/runlevels/boot/

echo "a profile that executes a shell, and a start that hangs"
log_in 1; patiently 'live napd | grep .'; trace
stat -c '%n: %U' /t/roots; stat -c 'runtime folder: %U %a' "/run/user/$(id -u alice)"
echo "the admin stops it"
verdict rc-service user.alice stop; goes_down; log_out 1

echo "logins that start nothing"
code runuser -u root true
echo rc_autostart_user=NO >/etc/rc.conf; code runuser -u alice true; : >/etc/rc.conf
rm -r /run/openrc/private/logins; : >/run/openrc/private/logins; code runuser -u alice true
settled; states user.alice; trace
code env PAM_TYPE=auth PAM_USER=alice /lib/rc/bin/rc-session
