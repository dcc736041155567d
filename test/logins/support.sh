# shellcheck shell=bash
# For scenarios of logins: the user alice, whose `default` holds the daemon napd, and logins through runuser and PAM.
useradd -m alice; rc=/home/alice/.config/rc; mkdir -p $rc/runlevels/{boot,default}
file $rc/init.d/app <<<$'#!/usr/bin/env unitscript\nsupervise: yes\ncommand: /t/napd 300'
ln -s $rc/init.d/app $rc/runlevels/default/; chown -hR alice: /home/alice
declare -A logins

use_rc_session() { echo 'session optional pam_exec.so quiet /lib/rc/bin/rc-session' >>/etc/pam.d/runuser; }

# patiently CONDITION: as `eventually`, for what takes several commands in a row.
patiently() {
  for _ in 1 2 3 4 5; do [[ $(eventually "$1") ]] || return 0; done
  eventually "$1"
}

log_in() {
  runuser -u alice -- sh -c "touch /t/in-$1; until [ -e /t/out-$1 ]; do sleep 0.1; done" >/dev/null 2>&1 &
  logins[$1]=$!
  patiently "[ -e /t/in-$1 ]"
}
log_out() { touch "/t/out-$1"; wait "${logins[$1]}" 2>/dev/null; settled; }

# settled: no command is left that acts on a login or a logout.
settled() { patiently '! pgrep -f "main.js [f]ollow-logins"'; }
comes_up() { patiently 'live napd | grep . && [ -e /run/openrc/started/user.alice ]'; running napd; }
goes_down() { patiently '! live napd | grep . && ! ls /run/openrc/st*/ | grep user.alice'; running napd; }
