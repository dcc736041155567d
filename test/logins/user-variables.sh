# Variables pass from profiles, services and the desktop to a user's services, whose scripts may lie in several folders.
useradd -m alice; rc=/home/alice/.config/rc; run=/run/user/$(id -u alice)
login() { mkdir -p /run/user; install -d -o alice -m 700 "$run"; chown -R alice: /home/alice; }
alice() { setpriv --reuid alice --regid alice --init-groups env -i -C /home/alice HOME=/home/alice USER=alice PATH="$PATH" XDG_RUNTIME_DIR="$run" "$@" 2>&1; }
file $rc/init.d/agent <<'END'
#!/usr/bin/env unitscript
env: { SOCK: "${XDG_RUNTIME_DIR}/agent", ODD: "it's a; b", KEPT: mine }
export: SOCK ODD
command: /t/napd 300
END
file $rc/init.d/app <<'END'
#!/usr/bin/env unitscript
need: agent
start check: done
program: echo "app ${SOCK##*/} ${KEPT-unset} ${WAYLAND_DISPLAY-unset} $BOTH" >>/t/seen
END
file $rc/init.d/bar <<'END'
#!/sbin/openrc-run
depend() { reexport LATE; }
start() { echo "bar ${WAYLAND_DISPLAY-unset}" >>/t/seen; export LATE=1 INNER=2; service_export LATE INNER; }
END
install -m 666 /dev/null /t/seen
echo "export BOTH='machine'" >/etc/profile.env
printf 'BOTH="$BOTH:$HOME"\r\n' >$rc/profile.env
echo rc_parallel=NO >$rc/rc.conf
login
quietly alice rc-update --user add agent default
quietly alice rc-service --user app start
alice sh -c 'eval "$(rc-environ --user --export)"; printenv ODD'
alice rc-environ -U -n -0 -r default | tr '\0' '|' | sed "s|$run|RUN|"; echo
alice rc-environ -U -s bar; echo "=> $?"
alice rc-environ -U -s nobody; echo "=> $?"
alice rc-environ -U -r nowhere; echo "=> $?"

alice WAYLAND_DISPLAY=wayland-1 unitrc env --user WAYLAND_DISPLAY DISPLAY 'OTHER=a b'
alice unitrc env --user --unset OTHER
alice unitrc env --user NEW=1 PATH
alice unitrc env --user
quietly alice rc-service --user app restart
quietly alice rc-service --user bar start
alice rc-environ -U -s bar
cat /t/seen
quietly alice openrc --user shutdown
echo "after the shutdown:$(alice unitrc env --user)$(alice rc-environ -U)"

for folder in /etc/user /etc/xdg/rc /t/xdg/rc /t/path/user /t/path /etc; do
  printf '#!/sbin/openrc-run\n' | file $folder/init.d/found
done
alice rc-service --user -r found
alice XDG_CONFIG_DIRS=relative:/t/xdg:/etc/xdg rc-service --user -r found
alice RC_PATH=/t/path rc-service --user -r found
alice RC_PATH=:/t/path rc-service --user -r found
RC_PATH=/t/path rc-service -r found
RC_PATH=:/t/path rc-service -r found
file /t/path/init.d/extra <<<$'#!/usr/bin/env unitscript\nsupervise: yes\nneed: found\ncommand: /t/napd 301'
RC_PATH=/t/path verdict rc-service extra start
verdict rc-service extra stop
running napd

rm $rc/init.d/app
alice unitrc init --user /t/elsewhere
quietly alice unitrc init --user
quietly alice openrc --user default
alice rc-service --user app status
cat $rc/rc.conf
quietly alice openrc --user shutdown
