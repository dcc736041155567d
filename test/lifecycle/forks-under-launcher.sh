# A program that forks twice is followed also where its launcher, and not the keeper, reaps it.
mkdir /t/p; cd /t/p || exit
file /t/twice <<'PERL'
#!/usr/bin/perl
use POSIX; exit 0 if fork; setsid; select undef, undef, undef, 0.4; exit 0 if fork; setsid; exec '/t/napd', 300;
PERL
echo 'services: { first: { command: sleep 300 }, app: { command: /t/twice } }' >unitrc.yaml
quietly unitrc start first; quietly setpriv --no-new-privs unitrc start app
eventually '[ "$(cat .rc/state/options/app/child_pid)" = "$(live napd)" ]'; running napd
quietly unitrc down; running napd
