# While OpenRC's programs are in the place of ours, nothing is started but by a runlevel, and everything can be stopped.
for name in running other booted; do traced $name; done
unit plain <<<'program: exec /t/napd 300'
enable default booted
quietly rc-service running start; trace

echo "Debian's service is no manager"
rm /sbin/service; echo 'echo theirs' | file /sbin/service
code rc-service running restart; trace

rm /sbin/openrc-run; echo 'echo theirs >>/t/trace' | file /sbin/openrc-run
mentions '/sbin/openrc-run,two managers,unitrc install,unitrc uninstall' rc-service other start
verdict unitrc start other
verdict /etc/init.d/plain start
verdict rc-service running restart
trace; states running other
code rc-service running stop
code openrc default
code openrc shutdown
trace

code unitrc install
code openrc default
code rc-service other start
code /etc/init.d/plain start
trace
