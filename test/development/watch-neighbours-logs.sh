# Another service's log in a watched folder restarts only a service that names it.
mkdir /t/shop; cd /t/shop || exit
cat >unitrc.yaml <<'END'
services:
  web: { watch: ., program: 'echo web >>/t/trace; exec /t/napd 300' }
  reader: { watch: log/worker.log, program: 'echo reader >>/t/read; exec /t/napd 300' }
  worker:
    log file: log/worker.log
    error log: errors
    program: until [ -e /t/go ]; do sleep 0.05; done; echo working; echo oops >&2; exec /t/napd 300
END
quietly unitrc start worker; quietly unitrc up -d; eventually 'test -s /t/trace && test -s /t/read'
touch /t/go; eventually '(($(wc -l </t/read) == 2))'
verdict unitrc down; trace
