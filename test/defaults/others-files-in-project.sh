# Nothing that another user controls in a project's folder is run, loaded or written through.
useradd -u 4001 -U eve
eve() { setpriv --reuid eve --regid eve --clear-groups sh -c "$1"; }
traced app; quietly rc-service app start; : >/t/trace

echo '# one file of another user in an init.d project'
mkdir -p /t/p/{runlevels/default,conf.d,rc.plugins}; cd /t/p || exit
printf '#!/sbin/openrc-run\necho sourced >>/t/trace\n' | file init.d/app
touch conf.d/app rc.plugins/a.js; ln -s ../../init.d/app runlevels/default/app
for path in init.d/app conf.d/app rc.plugins/a.js runlevels/default/app; do
  chown -h eve $path; mentions "$path belongs to eve" unitrc up -d; chown -h root $path
done
chown eve init.d/app
for words in down 'mask app' 'reload app' apply 'lint init.d/app'; do read -ra args <<<"$words"; verdict unitrc "${args[@]}"; done
cd /t && verdict unitrc up -d p
trace; states app

echo '# files planted beside a running project'
mkdir -m 1777 /t/shared; mkdir /t/victim; cd /t/shared || exit
echo 'services: { web: { program: "echo web$PLANTED >>/t/trace", start check: done } }' >unitrc.yaml
eve 'ln -s /t/victim .rc'
verdict unitrc up -d; trace
eve 'mkdir rc.masked conf.d init.d rc.plugins; touch rc.masked/web; ln -s /t/victim runlevels
  echo PLANTED=env >.env; echo "echo loaded >>/t/trace" | tee rc.conf conf.d/web >/dev/null
  printf "#!/sbin/openrc-run\necho script >>/t/trace\n" >init.d/web; chmod +x init.d/web
  echo "require(\"fs\").appendFileSync(\"/t/trace\", \"plugin\")" >rc.plugins/a.js'
mentions 'belongs to eve' unitrc restart web
export RC_ROOT=/t/shared
mentions 'rc.masked belongs to eve,ignored' unitrc restart web; trace
verdict unitrc mask web; verdict rc-update add web boot
verdict unitrc down; trace; echo "written through links: $(find /t/victim -mindepth 1 | wc -l)"
unset RC_ROOT

echo "# a link at .rc to the machine's state"
mkdir -m 1777 /t/other; cd /t/other || exit; cp /t/shared/unitrc.yaml .; eve 'ln -s /run/openrc .rc'
verdict unitrc up -d; verdict unitrc down; trace; states app

echo '# a project file that all may write, and one that a group may'
mkdir -m 775 /t/open; cd /t/open || exit; install -m 666 /t/shared/unitrc.yaml .
mentions 'chmod o-w /t/open/unitrc.yaml' unitrc up -d
RC_ROOT=/t/open mentions 'chmod o-w /t/open/unitrc.yaml' unitrc up -d; trace
chmod o-w unitrc.yaml; verdict unitrc up -d; trace

echo '# a mounted folder whose owner has no account'
mkdir /t/mounted; mount -t tmpfs -o mode=755 none /t/mounted; unitrc -q init /t/mounted; chown -hR 4999 /t/mounted
cd /t/mounted && verdict unitrc up -d setup; verdict unitrc down
