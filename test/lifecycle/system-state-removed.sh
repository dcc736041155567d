# When /run/openrc is removed, supervised daemons are found again. A project's are left alone, and so is a stranger.
unit kept <<<$'supervise: yes\ncommand: /t/napd 300'
script pinned <<<'supervisor=supervise-daemon command=/t/napd command_args=301'
enable default kept pinned
quietly rc-service kept start; quietly taskset -c 0 rc-service pinned start
cp /t/napd /t/other; mkdir /t/p
echo 'services: { kept: { command: /t/other 300 } }' >/t/p/unitrc.yaml; RC_ROOT=/t/p quietly unitrc up -d
RC_SVCNAME=kept RC_SVCDIR=/run/openrc /t/other 301 &
daemons=$(live napd); projects=$(cat /t/p/.rc/supervisor)

rm -r /run/openrc; mkdir /run/openrc
mentions 'was removed under kept' openrc default
[ "$(live napd)" = "$daemons" ] && echo "the same daemons run"
states kept pinned
quietly unitrc apply; running napd
[ "$(live napd)" != "$daemons" ] && echo "apply has restarted them"
quietly openrc empty; running napd; running other
kill -0 "${projects%% *}" && echo "the project has its supervisor"
