# Nobody picks up a project that another user controls, and root neither doubles nor stops a user's services.
useradd -u 4000 -U -m dev; useradd -u 4001 -U -m eve
dev() { setpriv --reuid dev --regid dev --clear-groups env -i PATH="$PATH" "$@"; }
mkdir -p /t/shared/mine; printf 'services:\n  app:\n    command: /t/napd 300\n' >/t/shared/unitrc.yaml
chown -R eve: /t/shared; cd /t/shared/mine || exit
for who in dev env; do
  verdict $who unitrc start app
  mentions 'belongs to eve,RC_ROOT' $who unitrc status
done
verdict dev unitrc up; running napd

echo '# in a shared folder, with settings that another user planted'
chown -R dev: /t/shared; echo 'touch /t/planted' >/t/shared/rc.conf; chown eve: /t/shared/rc.conf
mentions 'rc.conf belongs to eve' dev unitrc start app; running napd
rm /t/shared/rc.conf

echo '# a state folder that another user made first is passed over'
install -d -o eve -m 777 /var/tmp/unitrc-projects-4000
verdict dev unitrc start app; ls /var/tmp/unitrc-projects-4000
rm -r /t/shared/.rc; export RC_ROOT=/t/shared
states app; mentions 'belongs to dev' openrc default; running napd
unset RC_ROOT
mentions 'does not exist' dev unitrc --system status app
verdict dev unitrc down; running napd
