# Several programs that ignore SIGTERM, and a stop that hangs, leave the database its clean stop. Plugins hear why.
. "${BASH_SOURCE%/*}/../support/container.sh"
echo rc_shutdown_timeout=10 >/etc/rc.conf
traced disk
script db <<'END'
depend() { need disk; }
stop() { sleep 0.5; echo -db >>/t/trace; }
END
unit one <<<'{ need: db, supervise: yes, program: trap "" TERM; exec /t/napd 300 }'
unit two <<<'{ need: db, program: trap "" TERM; exec /t/napd 300 }'
gate three stop 'need db'
unit vital <<<'{ critical: yes, program: "until [ -e /t/go ]; do sleep 0.05; done; exit 4" }'
file /etc/rc.plugins/alert.mjs <<'END'
import { writeFileSync } from 'node:fs';
export const hook = ({ hook, name }) => hook === 'service-exited' && name === 'vital' && writeFileSync('/t/alert', hook);
END
enable default one two three vital
boot; booted; eventually '[ "$(live napd | wc -l)" = 2 ]'; touch /t/go; ended; trace
grep -oE 'vital exited.*|killing [a-z]+' /t/console | sort; cat /t/alert; echo
