# exec is the service in all but its program. `with` and `run` start and stop no more than they must.
echo "exec, for the system's unitscripts and scripts:"
mkdir -p /t/work /etc/conf.d; say='echo "$(id -un) in $(pwd): $COLOUR"'
echo 'export COLOUR=from-profile' >>/etc/profile
unit plain <<<$'user: nobody\nworking directory: /t/work\nenv: {COLOUR: red}\ncommand: /t/napd 300'
unit profiled <<<$'working directory: /t\nprogram: exec /t/napd 300'
script old <<<'command=/t/napd command_user=nobody directory=/t/work'; echo 'export COLOUR=blue' >/etc/conf.d/old
script hidden <<<'command=/t/napd start_stop_daemon_args="--user nobody"'
for name in plain profiled old; do unitrc exec $name -- sh -c "$say"; done
code unitrc exec hidden -- true; code unitrc exec plain -- missing; code unitrc exec plain -- /t/trace; code unitrc exec nothing -- true
echo piped | unitrc exec plain -- cat -v; running napd
unitrc exec plain echo its own: -v --version -- -l

mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  db: { command: /t/napd 300, supervise: no }
  api: { need: db, command: /t/napd 301, copies: 2 }
  seed: { need: db, start check: done, program: 'echo seeded; echo note >&2' }
  web: { need: seed, command: /t/napd 302 }
  broken: { need: db, start check: done, enabled: no, program: exit 1 }
  stuck: { need: db, enabled: no, command: /t/napd 303, ready: { command: 'false' } }
END
up() { echo "up: $(ls .rc/started/ | xargs)"; }
waits='touch /t/$0; until [ -e /t/$0-go ]; do sleep 0.05; done'

echo "exec is no part of the service:"
unitrc -q exec api.2 -- sh -c 'echo "copy $RC_COPY"'
quietly unitrc start db; daemon=$(live napd); unitrc -q exec db -- /t/napd 300 & eventually '(($(live napd | wc -l) == 2))'
kill -9 "$daemon"; eventually 'unitrc status db | grep crashed'; quietly unitrc stop db; running napd; kill $!

echo "with spares what ran before, and keeps its standard output for the command:"
quietly unitrc start db; unitrc with api -- echo only this 2>/dev/null; up; quietly unitrc stop db
echo "it stops its services after a failed start, a time-out, a missing command and a signal:"
code unitrc with broken -- touch /t/ran; code unitrc with --timeout 500ms stuck -- touch /t/ran; code unitrc with db -- missing
unitrc -q with db -- sh -c "$waits" a & eventually 'test -e /t/a'; kill $!; wait $!; echo "signalled => $?"; up; ls /t/ran 2>/dev/null
echo "the last of two stops what they share:"
unitrc -q with db -- sh -c "$waits" b & first=$!; eventually 'test -e /t/b'
unitrc -q with db -- sh -c "$waits" c & eventually 'test -e /t/c'
touch /t/b-go; wait $first; up; touch /t/c-go; wait $!; up

echo "run revives what a one-shot needs, and its dependents run on:"
quietly unitrc start web; web=$(pgrep -f 'napd 302'); pkill -9 -f 'napd 300'; eventually 'unitrc status db | grep crashed'
unitrc run seed 2>/t/errors; grep -c '^note' /t/errors; running napd; [[ $(pgrep -f 'napd 302') == "$web" ]] && echo "the same web"
quietly unitrc down

echo "up --timeout:"
mentions 'waiting for stuck' unitrc up -d --timeout 2s stuck; up; quietly unitrc down
code unitrc up --timeout 2s stuck; up; running napd

echo "one Ctrl-C reaches the command once, also where there is no /dev/tty:"
count='import signal, sys, time; got = []; signal.signal(2, lambda *_: got.append(1)); print("go"); got or signal.pause(); time.sleep(0.5); sys.exit(len(got))'
printf 'see go\ntype \\x03\n' | on_terminal unitrc exec db -- python3 -c "$count"
