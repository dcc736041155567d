# What insserv.conf means for openrc-run scripts, for restarts, for the shutdown and for `service`.
lsb() { # NAME STATUS HEADER-LINE...
  { printf '%s\n' '#!/bin/sh' '### BEGIN INIT INFO' "# Provides: $1"; printf '# %s\n' "${@:3}"; echo '### END INIT INFO'
    echo "case \$1 in start) echo +$1 >>/t/trace ;; stop) echo -$1 >>/t/trace ;; $2 esac"; } | file "/etc/init.d/$1"
}
printf '%s\n' '$local_fs +mountall +umountfs' '$network +networking' '$remote_fs $local_fs +sendsigs' >/etc/insserv.conf
lsb mountall '' 'Default-Start: S'
lsb umountfs '' 'Default-Start:' 'Default-Stop: 0 6'
lsb sendsigs '' 'Required-Stop: umountfs' 'Default-Start:' 'Default-Stop: 0 6'
lsb networking 'status) exit 3 ;;' 'Required-Start: $local_fs' 'Required-Stop: $remote_fs' 'Default-Start: S'
lsb zlog 'status) exit 0 ;;' 'Required-Start: $remote_fs' 'Required-Stop: umountfs' 'X-Stop-After: sendsigs' 'Default-Start: 2'
lsb daemon '' 'Required-Start: $syslog $remote_fs' 'Default-Start: 2'
traced native 'need net localmount'
enable sysinit mountall networking; enable default daemon zlog; enable off sendsigs umountfs
quietly rc-service native start; trace
quietly rc-service native stop; : >/t/trace

mkdir -p /etc/insserv.conf.d; echo '$syslog zlog' >/etc/insserv.conf.d/zlog
quietly openrc default; trace
quietly service zlog --full-restart; trace
show service --status-all
# Debian's OpenRC leaves umountfs started. Only the shutdown may stop it.
quietly rc-service umountfs start; quietly openrc default; trace
quietly openrc off; trace
quietly openrc shutdown; trace

echo '# a word after the command names one instance, and is no second command'
printf '%s\n' '#!/bin/sh' '### BEGIN INIT INFO' '# Provides: vpn' '### END INIT INFO' 'echo "[$*]" >>/t/trace' | file /etc/init.d/vpn
quietly service vpn start; code service vpn stop office; code service vpn restart home; code rc-service vpn stop start; trace
