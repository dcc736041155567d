# needs: capsh
# The launch options, under both supervisors and in a unitscript.
daemon() { eventually "live ${2:-napd} | grep -vx '${1-}'"; pid=$(live "${2:-napd}"); }
echo input >/t/input
file /t/talk <<'END'
#!/bin/sh
cat; /usr/sbin/capsh --print | grep -o 'Securebits: [^ ]*' >&2; exec /t/napd 300
END
for supervisor in start-stop-daemon supervise-daemon; do
  echo "# $supervisor"; rm -f /t/out /t/err
  script nap <<END
supervisor=$supervisor command=/t/talk command_background=yes pidfile=/run/nap.pid command_user=nobody
capabilities='^cap_net_bind_service,!cap_chown' secbits=0x3 no_new_privs=yes input_file=/t/input
output_logger="sed -u 's/^/logged /' >>/t/out" error_log=/t/err
start_stop_daemon_args="--ionice 2:6 --scheduler batch --oom-score-adj 300 -e 'A=b c'"
export SSD_NICELEVEL=4
END
  code rc-service nap start; daemon; eventually '[ -s /t/out ]'; cat /t/out /t/err
  proc "$pid" CapEff; proc "$pid" NoNewPrivs; echo "chown $((0x$(proc "$pid" CapBnd | cut -d' ' -f2) & 1))"
  ps -o ni=,cls= -p "$pid" | xargs; ionice -p "$pid"; cat "/proc/$pid/oom_score_adj"; grep -z ^A= "/proc/$pid/environ" | tr '\0' '\n'
  code rc-service nap stop; eventually '! live sed | grep .'
done

echo '# chroot'
mkdir -p /t/jail/{run,work}; cp /t/napd /t/jail/
for part in usr bin lib lib64; do
  if [ -L /$part ]; then cp -a /$part /t/jail/; elif [ -d /$part ]; then mkdir /t/jail/$part; mount --bind /$part /t/jail/$part; fi
done
jailed='chroot=/t/jail directory=/work command=/napd command_args=300 pidfile=/run/nap.pid output_log=/work/log'
script plain <<<"$jailed command_background=yes"; script kept <<<"$jailed supervisor=supervise-daemon"
unit unit <<<$'chroot: /t/jail\nworking directory: /work\nuser: nobody\ngroup: daemon\ncapabilities: ^cap_kill\nprogram: exec /napd 300'
for name in plain kept unit; do
  quietly rc-service $name start; daemon
  echo "$name $(readlink "/proc/$pid/"{root,cwd} | xargs) $(ls /t/jail/run) $(proc "$pid" Gid) $(proc "$pid" CapAmb)"
  states $name; quietly rc-service $name stop; running napd
done

echo '# namespaces, whoever started the supervisor'
ip netns add blue; mkdir -p /etc/netns/blue; echo blue >/etc/netns/blue/hosts
where() { [ "$(readlink "/proc/$pid/ns/net")" = "$(readlink /proc/1/ns/net)" ] && echo -n 'outside' || echo -n 'inside'; echo " $(grep -cx blue "/proc/$pid/root/etc/hosts")"; }
cp /bin/sleep /t/first; cp /bin/sleep /t/host
unit first <<<$'supervise: yes\nprogram: exec /t/first 300'; unit host <<<$'supervise: yes\nprogram: exec /t/host 300'
script blue <<'END'
start() { ip netns exec blue supervise-daemon blue --start --healthcheck-timer 100ms /t/napd -- 300; }
healthcheck() { cat /etc/hosts >/t/checked; }
END
code ip netns exec blue rc-service first start; code rc-service host start; code rc-service blue start
for name in first host napd; do daemon '' $name; where; done
eventually 'grep -x blue /t/checked'; code unitrc reexec
for name in first host napd; do daemon '' $name; kill -9 "$pid"; daemon "$pid" $name; where; done
code rc-service host stop; code rc-service first stop; code rc-service blue stop; running napd
code rc-service host start; code ip netns exec blue rc-service first start; daemon '' first; where
