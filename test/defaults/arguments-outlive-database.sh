# Arguments that were left in the mirror are withdrawn. They still tell a daemon from its like, also once the database is lost.
as_nobody() { setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }
shown() { echo "readable files: $(as_nobody grep -rls a7391x /run/openrc/daemons | wc -l)"; }
script old <<<'command=/t/napd; pidfile=/run/old.pid'
mkdir -p /run/openrc/{started,daemons/old}; ln -s /etc/init.d/old /run/openrc/started/old
printf '%s\n' exec=/t/napd argv_0=/t/napd argv_1=a7391x pidfile=/run/old.pid >/run/openrc/daemons/old/001
shown
script nap <<<'start() { start-stop-daemon --start --background --exec /t/napd -- 300 0.7391; }'
verdict rc-service nap start
grep -h '^exec=\|^argv\|^pidfile=' /run/openrc/daemons/*/001
shown
code as_nobody rc-service nap status
daemon=$(live napd); /t/napd 301 & other=$!
rm /run/openrc/private/state.db*; quietly rc-service old zap
grep -h ^argv_2 /run/openrc/private/daemons/nap/001
kill "$daemon"; eventually "! live napd | grep -x $daemon"
code rc-service nap status; code as_nobody rc-service nap status
kill "$other"
# One that was started by hand with the same arguments does count.
env -u RC_SVCNAME /t/napd 300 0.7391 & same=$!
eventually "live napd | grep -x $same"
code rc-service nap status; rc-status -s -f ini | grep ^nap
kill "$same"
