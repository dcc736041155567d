# The search for a removed state's daemons takes no stranger's process, whatever marks it has given itself.
useradd eve; mkdir /t/p; cd /t/p || exit; touch /srv/kept; cp /t/napd /t/forged
echo 'services: { web: { command: /t/napd 300, user: nobody } }' >unitrc.yaml
# As in a container, root may not look into another user's process.
unitrc() { setpriv --bounding-set -sys_ptrace unitrc "$@"; }
quietly unitrc up -d; state=$(readlink -f .rc/state)
for name in web ../../../../../../../srv/kept; do
  setpriv --reuid eve --regid eve --clear-groups env RC_ROOT=/t/p RC_SVCDIR="$state" RC_SVCNAME=$name /t/forged 300 &
done
eventually '[ "$(live forged | wc -l)" = 2 ]'
for caller in unitrc 'command unitrc'; do
  rm -r "$state"; eval "$caller up -d" >/dev/null 2>&1; running napd
done
quietly unitrc down; running napd; running forged; ls /srv/kept
