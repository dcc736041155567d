# Lingering by a runlevel, for an account with an odd name, no shell and no home; su as a login; and a removed runtime folder.
. "${BASH_SOURCE[0]%/*}/support.sh"
stock=/lib/rc/current/share/stock/init.d/user

echo "an account that cannot log in"
name='DOM\a.b c$'
printf '%s:x:4321:4321::/nowhere:/usr/sbin/nologin\n' "$name" >>/etc/passwd
mkdir -p /t/config/rc/runlevels/default; echo 'export XDG_CONFIG_HOME=/t/config' >/etc/profile.d/config.sh
file /etc/user/init.d/note <<<$'#!/sbin/openrc-run\nstart() { echo "+$(id -u)" >>/t/trace; }\nstop() { echo "-$(id -u)" >>/t/trace; }'
ln -s /etc/user/init.d/note /t/config/rc/runlevels/default/
ln -s $stock "/etc/init.d/user.$name"; enable default "user.$name"
quietly openrc default; patiently '[ -e /run/user/4321/openrc/started/note ]'; quietly openrc empty; trace
rm /etc/profile.d/config.sh

echo "no such account"
ln -s $stock /etc/init.d/user.nemo; mentions "nemo,not found" rc-service user.nemo start

echo "su, whose real user is not root"
printf '%s\n' 'auth sufficient pam_permit.so' 'account sufficient pam_permit.so' \
  'session optional pam_exec.so quiet /lib/rc/bin/rc-session' 'session required pam_permit.so' >/etc/pam.d/su
setpriv --reuid nobody --regid nogroup --groups 4321 su alice -c 'until [ -e /t/out ]; do sleep 0.1; done' >/dev/null 2>&1 &
comes_up; ps -o ruser= -p "$(pgrep -f 'main.js [o]penrc-user --after-pam alice')" | xargs echo "daemon's real user:"
echo "root's processes with the caller's group: $(ps -U root -o supgid=,args= | grep -c '^ *[0-9,]*4321.*main.js')"
echo "put in the runlevel during the login"
ln -s $stock /etc/init.d/user.alice; enable empty user.alice
touch /t/out; wait $!; settled; running napd

echo "the login manager removes the folder"
use_rc_session; run=/run/user/$(id -u alice)
patiently '! pgrep -f "main.js [o]penrc --user"'; old=$(live napd); rm -rf "$run"
log_in 1; patiently "grep default $run/openrc/softlevel && ! pgrep -f 'main.js [o]penrc --user'"; running napd; log_out 1
[[ $(live napd) == "$old" ]] || echo "it was started anew"
verdict rc-service user.alice stop; goes_down; patiently '! pgrep -u alice'
