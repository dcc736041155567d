# needs: setpriv
# Any user gets what the mirror knows, and a word on the rest.
script nap <<'END'
supervisor=supervise-daemon command=/t/napd command_args=300
END
script bad <<'END'
start() { echo "the password is swordfish" >&2; return 1; }
END
traced needy 'need bad'; traced spare; enable default nap needy
quietly openrc default
nobody() { setpriv --reuid=65534 --regid=65534 --clear-groups "$@"; }
nobody unitrc status nap 2>&1 | grep -cE "State +started since|Processes +$(live napd) /t/napd 300|Only root can read"
show nobody unitrc why needy
show nobody unitrc graph needy
show nobody unitrc lint
show nobody unitrc wait nap
for command in history analyze apply; do show nobody unitrc $command; done
verdict nobody unitrc mask spare
chown nobody /etc/init.d/spare
show unitrc lint
nobody /lib/rc/node -e '
  const rc = require("/lib/rc/js/library.js").openRc();
  try { rc.history(); } catch (error) { console.log(error.name, error.message); }
  const stop = rc.watch(({ service, kind }) => kind === "stopped" && (console.log(service, kind), stop()));
  require("fs").writeFileSync("/t/watching", "");' &
eventually '[ -e /t/watching ]'; quietly rc-service nap stop; wait
