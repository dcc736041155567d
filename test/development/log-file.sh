# `log file` has a service's lines with their times, and is rotated. `up` and `logs` still show them.
mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  web:
    program: 'echo "hello from $RC_COPY"; echo oops >&2; until [ -e /t/go ]; do sleep 0.05; done; echo again; exec /t/napd 300'
    copies: 2
    log file: log/deep/all.log
  each: { program: 'echo mine; exec /t/napd 300', copies: 2, log file: 'log/each-${RC_COPY}.log' }
  once: { command: echo migrated, start check: done, log file: log/once.log }
  plain: { program: 'echo raw; exec /t/napd 300', output log: other/new/out.log }
END
texts() { grep -v ' \* ' "$1" | sed -E 's/^[0-9-]{10}T[0-9:.]{12}Z /TIME /' | sort; }
verdict unitrc lint
unitrc up >/t/up 2>&1 & up=$!
eventually '[ "$(grep -c oops /t/up)" = 2 ] && grep -q migrated log/once.log && grep -q raw other/new/out.log'
eventually '[ "$(grep -c oops log/deep/all.log)" = 2 ] && grep -q mine log/each-2.log'
texts log/deep/all.log; texts log/each-2.log; texts log/once.log; cat other/new/out.log
echo "in logs: $(unitrc logs web | grep -c hello)"
rm -r log/deep; touch /t/go; eventually '[ "$(grep -c again log/deep/all.log)" = 2 ]'
kill $up; wait; cd /

# The system's, in a folder of the service's user. The rotation keeps the mode, and a planted link is not followed.
install -d -o nobody /t/own; echo secret >/t/secret
unit app <<'END'
user: nobody
log file: /t/own/app.log
log size: 4K
program: 'after() { until [ -e /t/$1 ]; do sleep 0.05; done; }; after many; seq 150; after planted; echo leak; exec /t/napd 300'
END
quietly rc-service app start; stat -c '%U %a' /t/own/app.log; chmod 640 /t/own/app.log
touch /t/many; eventually 'grep -q " 150$" /t/own/app.log'
stat -c '%n %U %a' /t/own/app.log*; cat /t/own/app.log.1 /t/own/app.log | sed -n 's/.* stdout //p' | cmp - <(seq 150)
setpriv --reuid nobody ln -sf /t/secret /t/own/app.log; touch /t/planted
eventually 'unitrc logs app | grep "log file is missing lines"'; cat /t/secret; states app
quietly rc-service app stop; mentions planted,app.log rc-service app start; states app

# The key is gone with the next start.
rm /t/own/*; sed -i '/^log file/d' /etc/init.d/app; code rc-service app start; code rc-service app stop; ls /t/own
unit bad <<<$'command: /t/napd 300\nlog file: /t/secret/app.log'; mentions 'bad:3,not a folder' unitrc lint bad
