# A service's name is never run as shell code, whatever runs it.
cd /t || exit
# shellcheck disable=SC2016
names=('two words' "it's" 'a"b' '$(touch ran)' '`touch ran`' 'x;touch ran' "';touch ran;'" '*' 'a\b' '${IFS}')
for name in "${names[@]}"; do
  script "p$name" <<<'command=/t/napd command_args=1000 command_background=yes pidfile=/run/$RC_SVCNAME.pid'
  script "s$name" <<<'command=/t/napd command_args=1000 supervisor=supervise-daemon'
  unit "u$name" <<<'program: exec /t/napd 1000'
  enable default "p$name" "s$name" "u$name"
done
for parallel in YES NO; do
  echo rc_parallel=$parallel >/etc/rc.conf
  code openrc default
  eventually '[ "$(live napd | wc -l)" = 30 ]'
  rc-status default | grep -c started
  code openrc empty; running napd
done
echo "ran: $(find / /t /root /lib/rc/empty /etc/init.d -maxdepth 1 -name 'ran*')"
