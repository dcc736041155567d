# A PAM session outlasts a stray signal, and is closed when openrc-user is killed. One that is refused holds up no service.
. "${BASH_SOURCE[0]%/*}/support.sh"
file /t/note <<<$'#!/bin/sh\necho "$PAM_TYPE-$PAM_USER" >>/t/trace'
printf 'session required %s\n' 'pam_exec.so /t/note' pam_permit.so >/etc/pam.d/openrc-user
hold() {
  /lib/rc/bin/openrc-user alice >/t/log 2>&1 &
  holder=$!
  patiently 'live napd | grep .'; running napd
}

hold; trace
pkill -TERM -P $holder -x unitrc-pam
quietly runuser -u alice -- rc-status --user
echo "closers: $(pgrep -c -r S -P $holder -x unitrc-pam)"
{ kill -KILL $holder; wait $holder; } 2>/dev/null
patiently 'grep close_session /t/trace'; trace
quietly runuser -u alice -- openrc --user shutdown; running napd

echo "a session that PAM refuses"
echo 'session required pam_deny.so' >/etc/pam.d/openrc-user
hold; grep -o 'no session .*' /t/log
kill $holder; wait $holder; echo "status $?"; running napd
