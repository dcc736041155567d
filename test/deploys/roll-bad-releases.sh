# needs: gunicorn curl
# A roll fails for a release whose workers die or answer with errors, and the old runs are respawned from the old release.
mkdir -p /t/p/{good,next,crash,slowcrash,sick}; cd /t/p || exit
app() { printf '%s\ndef app(e, s):\n    s("%s", [])\n    return [b"%s"]\n' "$3" "$2" "$1" >"$1/app.py"; }
app good '200 OK' ''; app next '200 OK' ''; app sick '500 No' ''
app crash '200 OK' 'import nothere'; app slowcrash '200 OK' 'import time; time.sleep(1.5); import nothere'
ask() { echo "answers: $(for _ in $(seq 10); do curl -sm 10 127.0.0.1:8000 || echo -n none; echo; done | sort -u | xargs)"; }
up() {
  echo "# $1"; ln -sfn good current; quietly unitrc down
  echo "services: { web: { $1, listen: '127.0.0.1:8000' } }" >unitrc.yaml; quietly unitrc up -d; ask
}
roll() { ln -sfn "$1" current; echo -n "$1: "; verdict timeout 30 unitrc restart --rolling web; ask; }
crash_all() { pkill -9 -f 'gunicorn .*app:app'; echo -n "respawned, "; ask; }
up 'command: gunicorn app:app, working directory: current, start check: sd_notify'
roll crash; crash_all; roll next
up 'command: gunicorn --chdir /t/p/current app:app'
roll slowcrash; crash_all
up 'command: gunicorn app:app, working directory: current, copies: 2, ready: { http: "http://127.0.0.1:8000/" }'
SECONDS=0; roll sick; ((SECONDS < 25)) || echo "it waited for its time limit"
quietly unitrc reexec; crash_all; roll next
quietly unitrc down
