# ssh-agent hides its environment even from its user. It is found all the same, and the next login has one that answers.
# needs: ssh-agent ssh-add
useradd -m alice; rc=/home/alice/.config/rc; run=/run/user/$(id -u alice)
login() { mkdir -p /run/user; install -d -o alice -m 700 "$run"; chown -R alice: /home/alice; }
alice() { setpriv --reuid alice --regid alice --init-groups env -i -C /home/alice HOME=/home/alice USER=alice PATH="$PATH" XDG_RUNTIME_DIR="$run" "$@"; }
for supervise in no yes; do
  file $rc/init.d/agent <<END
#!/usr/bin/env unitscript
supervise: $supervise
env: { SSH_AUTH_SOCK: '\${XDG_RUNTIME_DIR}/ssh-agent' }
export: SSH_AUTH_SOCK
command: ssh-agent -D -a \${SSH_AUTH_SOCK}
END
  login; quietly alice rc-update --user add agent default
  for _ in 1 2; do
    rm -rf "$run"; login
    quietly alice openrc --user default
    eventually '[ -S "$run/ssh-agent" ]'
    alice sh -c 'eval "$(rc-environ --user --export)"; ssh-add -l'
    echo "agents: $(pgrep -u alice -cx ssh-agent)"
  done
  quietly alice openrc --user shutdown
  echo "agents: $(pgrep -u alice -cx ssh-agent)"
done
