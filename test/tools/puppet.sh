# needs: puppet
# Puppet's openrc provider, unmodified. Its exit status is 2 after a change and 0 after none.
script nap <<'END'
command=/t/napd command_args=300 command_background=yes pidfile=/run/nap.pid
END
script kept <<'END'
supervisor=supervise-daemon command=/bin/sleep command_args=300
END
quietly openrc default
converge() {
  HOME=/t LC_ALL=C.UTF-8 puppet apply --detailed-exitcodes --color=false -e "Service { provider => openrc } $1" >&2
  echo "puppet => $?; enabled:$(cd /etc/runlevels/default && printf ' %s' *)"
  states nap kept
}
up='file { "/etc/conf.d/nap": content => "# 1" } ~> service { ["nap", "kept"]: ensure => running, enable => true }'
converge "$up"; pid=$(live napd)
converge "$up"; [ "$(live napd)" = "$pid" ] && echo "the same daemon"
converge 'file { "/etc/conf.d/nap": content => "# 2" } ~> service { "nap": ensure => running }
  service { "kept": ensure => stopped, enable => false }'
[ "$(live napd)" != "$pid" ] && running napd
