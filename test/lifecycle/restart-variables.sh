# Every kind of restart keeps a service's own variables, under its caller's and over .env. A stop forgets them.
mkdir -p /t/p/src; cd /t/p || exit
printf 'PORT=3000\nMODE=a\n' >.env
cat >unitrc.yaml <<'END'
services:
  db: { watch: src, supervise: yes, restart dependents: yes, command: /t/napd 300 }
  web: { need: db, program: 'echo "$PORT$MODE" >>/t/trace; exec /t/napd 300' }
END
after() { quietly "${@:2}"; eventually '[ -s /t/trace ]'; echo -n "$1: "; trace; quietly unitrc wait web; }
PORT=1111 quietly unitrc up -d db
after "brought up" env PORT=4000 unitrc start web
after "as a dependent" unitrc restart db
after "by another service's watch" touch src/new
sed -i s/MODE=a/MODE=b/ .env
after "by apply" unitrc apply
after "overridden" env PORT=5000 unitrc restart web
after "restarted again" unitrc restart web
echo "files that others can read: $(find .rc/state/ -type d ! -perm -o+x -prune -o -type f -perm -o+r -exec grep -lw PORT {} + | wc -l)"
quietly unitrc stop web
after "after a stop" unitrc restart web
quietly unitrc down

echo "a script, with rc_env_allow"
mkdir -p /t/q/{init.d,runlevels/default}; cd /t/q || exit
echo 'rc_env_allow=PORT' >rc.conf
printf '#!/sbin/openrc-run\nstart() { echo "$PORT" >>/t/trace; }\n' | file /t/q/init.d/web; ln -s ../../init.d/web runlevels/default/
export RC_ROOT=/t/q
after "brought up" env PORT=4000 unitrc up -d
after "restarted" rc-service web restart
