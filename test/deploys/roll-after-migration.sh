# A one-shot that is restarted together with a rolled service runs first, and does not take that service down.
mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  migrate: { start check: done, program: 'echo "migrate-$V" >>/t/trace; [ $V != bad-migration ]' }
  web:
    need: migrate
    listen: 127.0.0.1:8080
    ready: { log: serving }
    rolling: yes
    program: |
      [ $V != bad-web ] || exit 1
      trap 'echo "-$V" >>/t/trace; exit' TERM
      echo "+$V" >>/t/trace; echo serving; /t/napd 300 & wait
END
deploy() { echo "V=$1" >.env; shift; verdict unitrc "$@"; trace; }
deploy 1 up -d
deploy 2 apply
deploy bad-web apply
deploy bad-migration up -d
deploy 3 apply
deploy 4 restart
echo "one with a stop of its own still takes it down:"
sed -i 's/start check: done,/& stop command: "true",/' unitrc.yaml; deploy 5 apply
