# A daemon of another user keeps none of the inheritable capabilities that its caller had.
script bare <<<'command=/t/napd command_args=1000 command_user=nobody command_background=yes pidfile=/run/bare.pid'
quietly setpriv --inh-caps +net_raw rc-service bare start
proc "$(cat /run/bare.pid)" CapInh
