# needs: perl
# A helper that a wrapper detaches after its start has ended hides no crash. A daemon that it detaches then is followed.
cp /bin/sleep /t/helper
wait='#!/bin/sh\nuntil [ -e /t/go ]; do sleep 0.05; done\n'
printf "$wait"'setsid /t/helper 300 &\n/t/napd 300\necho over\n' | file /t/runs
printf "$wait"'setsid -f /t/helper 300\nexec /t/napd 300\n' | file /t/execs
printf "$wait"'setsid /t/napd 300 &\necho done\n' | file /t/exits
printf '#!/usr/bin/perl\nuse POSIX; exit if fork; setsid; sleep 300\n' | file /t/forks/helper
printf "$wait"'/t/forks/helper\n/t/napd 300\necho over\n' | file /t/plain
for name in runs execs plain exits; do script $name <<<"command=/t/$name command_background=yes pidfile=/run/$name.pid"; done
begin() { rm -f /t/go; quietly rc-service $1 start; touch /t/go; eventually 'live napd | grep .'; }
for name in runs execs plain; do
  begin $name; eventually 'live helper | grep .'
  kill -9 "$(live napd)"; eventually "! live $name | grep . && ! live napd | grep ."
  states $name; quietly rc-service $name stop; running helper
done
begin exits; eventually '! live exits | grep .'
states exits; quietly rc-service exits stop; running napd

echo '# A daemon that forks before a client runs looks just like a helper. Its pidfile tells, and it is never doubled or lost.'
printf '#!/usr/bin/perl\nuse POSIX; exit if fork; setsid; open F, ">$ARGV[0]"; print F $$; close F; exec "/t/napd", 300\n' | file /t/forks/server
cp /bin/true /t/client
printf "$wait"'/t/forks/server /run/tells.pid\n/t/client\n' | file /t/tells
printf "$wait"'/t/forks/napd\n/t/client\n' | file /t/silent; cp /t/forks/helper /t/forks/napd
for name in tells silent; do
  script $name <<<"command=/t/$name command_background=yes pidfile=/run/$name.pid"
  begin $name; eventually "! live $name | grep ."; states $name
  quietly rc-service $name start; eventually "! live $name | grep ."; running napd
  quietly rc-service $name stop; running napd
done
