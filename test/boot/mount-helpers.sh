# fstabinfo, mountinfo, is_net_fs and kill_all.
PATH=/lib/rc/bin:$PATH
cat >/etc/fstab <<'END'
# device  point  type  options
/dev/sda1 / ext4 defaults,noatime 0 1
UUID=ab /home/ xfs rw 0 2
spaced /t/m\040n tmpfs size=1m,mode=700 0 0
srv:/x /mnt nfs ro
remote /t/a tmpfs size=1m,_netdev 0 0
/dev/sda2 none swap sw 0 0
END
mkdir "/t/m n" /t/a
answer() { local printed; printed=$("$@" 2>&1); echo "$* => $? [${printed//$'\n'/;}]"; }
for call in '' '/home /nope' '-b /home /' '-o /' '-m /home' '-p /home' '-p =2' '-p >0' '-p =2 /' '-p 2' '-t xfs,nfs' '-q /' '-M /t/a'; do
  answer fstabinfo $call
done
answer fstabinfo --mount '/t/m n'
sed -i s/size=1m,_/size=2m,_/ /etc/fstab; answer fstabinfo --remount /t/a; answer mountinfo -q -o size=2048k /t/a
ln -s /t/a /t/link
for call in '-p ^/t/' /t/link/ /nope run '-s /t/a' '-t /t/a' --netdev '-E -p ^/t/' '-n ^[[:alpha:]]{3}ced$' '-F tmpfs /t/a' '-f ('; do
  set -f; answer mountinfo $call; set +f
done
for path in /t/a /t/a/below /mnt /t/ab /; do answer is_net_fs $path; done
echo 'LABEL=my disk /data ext4 defaults 0 2' >>/etc/fstab; answer fstabinfo /

setsid /t/napd 991 & doomed=$!
setsid /t/napd 992 & omitted=$!
setsid bash -c 'exec -a @storage /t/napd 993' &
/t/napd 994 &
setsid bash -c 'trap "" TERM; exec /t/napd 995' &
eventually '[ "$(live napd | wc -l)" = 5 ]'
left() { echo "left: $(ps -C napd -o stat=,args= | awk '$1 !~ /Z/ { print $NF }' | sort | xargs)"; }
kill_all --dry-run -o $omitted TERM | grep -c 'Would send signal 15'
answer env RC_ROOT=/t kill_all 15; answer kill_all; left
kill_all -o $omitted --wait 0.3 15; echo "status $?"; wait $doomed; left
kill_all -o $omitted --wait 10 KILL; echo "status $?"; left
