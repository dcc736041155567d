# The stock services that act only on what a throwaway has to itself: its network, its mounts and its /tmp.
cp "$shipped"/init.d/{network,netmount,bootmisc} /etc/init.d/
traced localmount
echo rc_sys=docker >/etc/rc.conf
echo 'rc_keyword="!-containers"' | tee /etc/conf.d/{network,netmount,bootmisc} >/dev/null
ip link add lan-0 type veth peer name peer; ip link set peer up
cat >>/etc/conf.d/network <<'END'
ip_lan_0="192.0.2.10/24; 192.0.2.11/24"
routes_lan_0="198.51.100.0/24 via 192.0.2.254"
defaultroute="gw 192.0.2.1"
END
mkdir "/t/far away" /t/never
printf '%s\n' 'far /t/far\040away tmpfs _netdev' 'far /t/never tmpfs _netdev,noauto' >/etc/fstab
mount -t tmpfs tmp /tmp; echo wipe_tmp=YES >>/etc/conf.d/bootmisc; touch /tmp/stale
enable boot bootmisc; enable default network netmount
facts() {
  echo "addresses: $(ip -4 -o address show lan-0 | awk '{ print $4 }' | xargs)"
  echo "routes: $(ip route | awk '$2 == "via" { print $1, $3 }' | xargs)"
  echo "mounts: $(/lib/rc/bin/mountinfo -n ^far)"
}
quietly openrc boot; ls -A /tmp; ls /run/utmp
touch /tmp/in-use; quietly rc-service bootmisc restart; ls /tmp
quietly openrc default; states network netmount; facts
quietly rc-service network zap; code rc-service network start
quietly openrc empty; facts
echo interfaces=absent0 >>/etc/conf.d/network; mentions absent0 rc-service network start; states network
