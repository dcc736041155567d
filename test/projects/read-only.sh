# An ordinary user runs root's unitrc.yaml where nothing but /dev/shm can be written to.
useradd -u 4000 -U web; mkdir /app; printf 'services:\n  app:\n    program: echo serving; exec /t/napd 300\n' >/app/unitrc.yaml
for folder in /app /var/tmp /tmp; do mount --rbind $folder $folder; mount -o remount,bind,ro $folder; done
web() { setpriv --reuid web --regid web --clear-groups env -i PATH="$PATH" RC_ROOT=/app "$@"; }
verdict web unitrc start; eventually 'web unitrc logs | grep serving'; running napd; ls -A /app
verdict web unitrc down; running napd
