# The filters of a service's cgroup hold at a respawn, end with the setting, and fail a start that can have no cgroup.
file /t/try <<'END'
#!/bin/bash
if (echo >/dev/udp/127.0.0.2/9) 2>/dev/null; then ip=sends; else ip=silent; fi
if (: </dev/zero) 2>/dev/null; then device=reads; else device=shut; fi
echo "$ip,$device" >>/t/trace
exec /t/napd 300
END
tried() { eventually 'live napd | grep .'; trace; }
unit app <<'END'
command: /t/try
supervise: yes
sandbox: { ip address deny: any, ip address allow: 127.0.0.1, device policy: strict, device allow: /dev/null }
END
verdict rc-service app start; tried
kill "$(live napd)"; eventually '[ -s /t/trace ]'; tried
unitrc exec app -- bash -c '(echo >/dev/udp/127.0.0.2/9) || echo exec: silent; (: </dev/zero) || echo exec: shut'
echo "groups of commands: $(find /sys/fs/cgroup -name 'unitrc.exec-*' | wc -l)"
cp /etc/init.d/app /t/confined

echo '# without the setting'
sed -i /^sandbox/d /etc/init.d/app
verdict rc-service app restart; tried
verdict rc-service app stop

echo '# the hooks of a reload and a stop'
sed '$d' /t/try >/t/hook; chmod +x /t/hook
{ cat /t/confined; printf '%s: /t/hook\n' 'reload command' 'stop command' 'stop post'; } >/etc/init.d/app
verdict rc-service app start; tried
verdict rc-service app reload; trace
verdict rc-service app stop; trace
echo "groups of commands: $(find /sys/fs/cgroup -name 'unitrc.exec-*' | wc -l)"

echo '# without cgroups'
cp /t/confined /etc/init.d/app
echo rc_cgroup_mode=none >/etc/rc.conf
mentions 'device policy,cgroup' rc-service app start; running napd

echo '# an exception to nothing'
unit open <<<'{ command: /t/try, sandbox: { ip address allow: localhost } }'
mentions 'ip address deny' rc-service open start; running napd
