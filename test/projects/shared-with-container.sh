# A container that shares the folder, and even the place of the state, has services of its own.
mkdir /t/shop; printf 'services:\n  app:\n    command: /t/napd 300\n  plain:\n    command: /t/napd 301\n    supervise: no\n' >/t/shop/unitrc.yaml
export RC_ROOT=/t/shop
quietly openrc default; before=$(live napd)
contained() { unshare --pid --fork --mount-proc sh -c "$1"; }
contained 'rc-service -q app status; echo "in the container: $?"; openrc -q default; rc-service -q app status; echo "then: $?"; openrc -q shutdown'
[ "$(live napd)" = "$before" ] && echo 'the host is undisturbed'
ls /t/shop/.rc/started; states app plain

echo '# a container that was killed finds its history again'
contained 'openrc -q default'
contained 'rc-service -q app status; echo "after the restart: $?"; unitrc history app | grep -c " started "'
quietly openrc shutdown; running napd
