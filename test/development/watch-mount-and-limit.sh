# A write to a bind-mounted file is seen. It restarts every copy. A lack of watches shows, and is made up for.
mkdir -p /t/p/conf; cd /t/p || exit
touch /t/outside conf/app.conf; mount --bind /t/outside conf/app.conf
cat >unitrc.yaml <<'END'
services:
  app: {watch: conf, copies: 2, program: 'echo app >>/t/runs; exec /t/napd 300'}
END
verdict unitrc up -d; eventually '[ "$(wc -l </t/runs)" = 2 ]'
echo new >/t/outside
eventually '[ "$(wc -l </t/runs)" = 4 ]'
verdict unitrc down

mkdir -p src/{1..100}/{1..200}
echo 'services: {big: {watch: src, command: /t/napd 300}}' >unitrc.yaml
shown() { unitrc status big 2>&1 | grep -q 'Warning  cannot watch all of the files'; }
quietly unitrc up -d
shown && echo 'the status says so'
rm -r src/{1..90}
for _ in $(seq 40); do shown || break; sleep 0.2; done
shown || echo 'it is mended'
quietly unitrc down
