# netns holds for every way in which a script launches its daemon, and for respawns. Where it cannot hold, the start fails.
ip netns add blue
where() { for pid in $(live napd); do ip netns identify "$pid" | grep . || echo host; done | xargs echo "$1:"; }
script plain <<<'command=/t/napd command_args=300 command_background=yes pidfile=/run/plain.pid'
script own <<<'pidfile=/run/own.pid; start() { start-stop-daemon -S -b -m -p $pidfile -x /t/napd -- 300; }'
script kept <<<'supervisor=supervise-daemon command=/t/napd command_args=300'
script direct <<<'start() { /t/napd 300 >/dev/null 2>&1 & }'
script second <<<'command=/t/napd command_args=300 command_background=yes pidfile=/run/second.pid
start_post() { env -i setsid /t/napd 301 >/dev/null 2>&1 & sleep 0.2; }'
unit unit <<<'command: /t/napd 300'
for name in plain own kept direct second unit; do
  echo netns=blue >"/etc/conf.d/$name"
  verdict rc-service "$name" start; where "$name"
  if [ "$name" = kept ]; then
    first=$(live napd); kill "$first"; eventually 'live napd | grep -vx "$first"'; where respawned
  fi
  quietly rc-service "$name" stop
done
for setting in netns=missing vrf=missing; do
  for name in plain kept; do echo $setting >/etc/conf.d/$name; verdict rc-service $name start; done
done
running napd
