# An uninstall is refused while init would have no openrc left to shut down with.
cp /bin/sleep /t/init
echo '::shutdown:/sbin/openrc shutdown' >/etc/inittab
unshare --pid --fork --mount-proc --kill-child /t/init 300 &
outer=$!
eventually '[ -n "$(live init)" ]'
under_init() { nsenter -t "$(live init)" -p -m "$@"; }
mentions 'nothing was changed' under_init unitrc uninstall --force
rm /sbin/openrc; echo 'echo theirs' | file /sbin/openrc; quietly unitrc install
verdict under_init unitrc uninstall
sh /sbin/openrc
kill -KILL $outer
