# exec, with, tty and attach work for a user's services.
# needs: script
useradd -m alice; rc=/home/alice/.config/rc; run=/run/user/$(id -u alice)
login() { mkdir -p /run/user; install -d -o alice -m 700 "$run"; chown -R alice: /home/alice; }
alice() { setpriv --reuid alice --regid alice --init-groups env -i -C /home/alice HOME=/home/alice USER=alice PATH="$PATH" XDG_RUNTIME_DIR="$run" "$@"; }
file $rc/init.d/app <<'END'
#!/usr/bin/env unitscript
tty: yes
env: { WORD: "${HOME}/x" }
program: |
  #!/bin/sh
  [ -t 0 ] && echo has-tty
  while read -r line; do echo "got $line"; done
END
login
alice unitrc --user env DISPLAY=:7
alice unitrc --user exec app -- printenv WORD DISPLAY
alice unitrc --user with app -- sh -c 'rc-service --user app status >/dev/null && exit 7' >/dev/null 2>&1; echo "with => $?"
alice rc-service --user app status
quietly alice unitrc --user start app
: >/t/screen
{
  eventually 'grep -q has-tty /t/screen' >&2; printf 'hello\r'
  eventually 'grep -q "got hello" /t/screen' >&2; printf '\035'
  eventually '! pgrep -u alice -x script >/dev/null' >&2
} | alice script -qec 'unitrc --user attach app' /dev/null >/t/screen
echo "attach => $?"
grep -aoE 'has-tty|got hello' /t/screen
quietly alice unitrc --user stop app
alice unitrc --user logs app | grep -o 'got hello'
