# needs: sshd ssh ssh-agent ssh-add ssh-keygen
# A login through sshd finds the user's ssh-agent running, and the logout ends it.
useradd -m -p '*' alice; rc=/home/alice/.config/rc; mkdir -p $rc/runlevels/boot /home/alice/.ssh /run/sshd
file $rc/init.d/ssh-agent <<'END'
#!/sbin/openrc-run
supervisor=supervise-daemon
command=/usr/bin/ssh-agent
command_args="-D -a $XDG_RUNTIME_DIR/ssh-agent.sock"
depend() { reexport SSH_AUTH_SOCK; }
start_post() {
	ewaitfile 30 "$XDG_RUNTIME_DIR/ssh-agent.sock"
	export SSH_AUTH_SOCK="$XDG_RUNTIME_DIR/ssh-agent.sock"
	service_export SSH_AUTH_SOCK
}
END
ln -s $rc/init.d/ssh-agent $rc/runlevels/boot/
for key in host client; do ssh-keygen -q -t ed25519 -N '' -f /t/$key; done
# shellcheck disable=SC2016 # as the guide has it
echo 'eval "$(rc-environ --user --export)"' >/home/alice/.profile
cp /t/client.pub /home/alice/.ssh/authorized_keys; chown -hR alice: /home/alice
echo 'session optional pam_exec.so quiet /lib/rc/bin/rc-session' >>/etc/pam.d/sshd
sed -i /pam_loginuid/d /etc/pam.d/sshd
/usr/sbin/sshd -f /dev/null -h /t/host -o ListenAddress=127.0.0.1:2222 -o UsePAM=yes
eventually ': </dev/tcp/127.0.0.1/2222'

# On a loaded machine the login may go on before the user's boot has ended.
ssh -F /dev/null -i /t/client -p 2222 -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null \
  alice@127.0.0.1 sh 2>/dev/null <<'END'
for _ in $(seq 300); do /sbin/rc-service --user ssh-agent status >/dev/null 2>&1 && break; sleep 0.2; done
. ./.profile
ssh-add -l
echo "agent's owner:" $(ps -C ssh-agent -o user=)
stat -c 'runtime folder: %U %a' "${SSH_AUTH_SOCK%/*}"
END
for _ in 1 2 3; do quietly eventually '[ ! -e /run/openrc/started/user.alice ] && ! pgrep -u alice'; done
running ssh-agent; states user.alice
