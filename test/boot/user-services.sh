# --user: /etc/user and the user's own folder, with state, cache and logs in the XDG folders.
mkdir -p /t/home /t/run; chown 65534 /t/home /t/run
me() { setpriv --reuid 65534 --regid 65534 --clear-groups env HOME=/t/home XDG_RUNTIME_DIR=/t/run "$@"; }
file /etc/user/init.d/agent <<'END'
#!/sbin/openrc-run
start() { echo "+agent:$greeting:$HOME:$RC_SVCDIR" >>/t/trace; }
stop() { echo -agent >>/t/trace; }
END
mkdir -p /etc/user/conf.d; echo greeting=shared >/etc/user/conf.d/agent
me mkdir -p /t/home/.config/rc/conf.d; echo greeting=own >/t/home/.config/rc/conf.d/agent
file /t/home/.config/rc/init.d/sync <<'END'
#!/usr/bin/env unitscript
need: agent
supervise: yes
program: /sbin/rc-service --user agent status; exec /t/napd 999
END
traced system-only
show me rc-update --user add sync default
code me openrc --user default; trace
show me rc-status -U default
show me rc-service --user --list
eventually 'running napd | grep 1'; ps -C napd -o uid= | tr -d ' '
eventually 'me unitrc logs --user sync | grep status'; me unitrc logs --user sync | grep -o 'status: .*'
ls /t/home/.local/state/unitrc/sync.log /t/home/.cache/rc/deptree.json /t/run/openrc/started/sync
code me /etc/user/init.d/agent --user status
code me openrc --user shutdown; trace; running napd
ls /run/openrc
show me env -u XDG_RUNTIME_DIR rc-status --user
show env HOME=/t/home XDG_RUNTIME_DIR=/t/run rc-service --user agent start
