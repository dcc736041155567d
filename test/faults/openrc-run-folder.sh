# unitrc is installed on a running machine: the run folder is laid out as OpenRC 0.45 leaves it.
script plain <<<'command=/t/napd command_args=1000 command_background=yes pidfile=/run/plain.pid'
script supervised <<<'command=/t/napd command_args=2000 supervisor=supervise-daemon'
traced once; traced link; traced waiter 'need link'
enable default plain supervised once

cd /run/openrc || exit
mkdir -p started inactive exclusive scheduled/link options/{plain,supervised} daemons/supervised
printf default >softlevel
echo "depinfo_0_service='once'" >deptree
for name in plain supervised once; do ln -s /etc/init.d/$name started/; done
ln -s /etc/init.d/link inactive/
ln -s /etc/init.d/waiter scheduled/link/
RC_SVCNAME=plain setsid -f sh -c 'echo $$ >/run/plain.pid; exec /t/napd 1000' >/dev/null 2>&1
printf /run/plain.pid >options/plain/pidfile
# Its supervisor is what the pidfile names, and ends the daemon when it is told to end.
RC_SVCNAME=supervised setsid -f sh -c 'echo $$ >/run/supervise-supervised.pid; trap "kill \$!; wait" TERM
  /t/napd 2000 & printf $! >options/supervised/child_pid; wait' >/dev/null 2>&1
printf '%s\n' exec=/t/napd argv_0=/t/napd argv_1=2000 pidfile=/var/run/supervise-supervised.pid >daemons/supervised/001
eventually '[ "$(live napd | wc -l)" = 2 ] && [ -s options/supervised/child_pid ]'

states plain supervised once link waiter
rc-status --runlevel
code openrc -n default; running napd; trace
code env IN_BACKGROUND=yes rc-service link start; trace
code openrc empty; running napd; trace_sorted
