# A read-only run, log or cache folder. What runs can be stopped, and nothing starts that could not be.
mkdir -p /var/log/unitrc /var/cache/rc
freeze() { for folder; do mount --bind -o ro "$folder" "$folder"; done; }
script plain <<<'command=/t/napd command_args=1000 command_background=yes pidfile=/run/plain.pid'
script supervised <<<'command=/t/napd command_args=1000 supervisor=supervise-daemon'
unit unit <<<'program: echo chatter; exec /t/napd 1000'
script late <<<'command=/t/napd command_args=1000 command_background=yes pidfile=/run/late.pid'
enable default plain supervised unit

echo '# logs and cache'
freeze /var/log/unitrc /var/cache/rc
code openrc default; eventually '[ "$(live napd | wc -l)" = 3 ]'; states plain supervised unit
eventually 'unitrc logs unit | grep chatter'

echo '# the run folder'
freeze /run/openrc
verdict rc-service late start
mentions '/run/openrc,read-only' rc-service late start
verdict rc-service plain restart; running napd
for name in plain supervised unit; do code rc-service $name stop; done
running napd

echo '# writable again'
umount -l /run/openrc
code openrc default; eventually '[ "$(live napd | wc -l)" = 3 ]'; states plain supervised unit late
code openrc empty; running napd
