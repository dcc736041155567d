import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsThrowaway } from '../support/requirements';
import { inThrowaway } from '../support/throwaway';

const SCENARIO = String.raw`
file /t/once.pl <<'END'
open my $listener, "+<&=", 3 or die;
accept my $client, $listener or die;
print $client "served by $<\n";
END
unit web <<'END'
listen: 127.0.0.1:7001
on demand: yes
command: perl /t/once.pl
END
unit job <<'END'
schedule: every 100ms
program: id -u >>"$HOME/runs"
END
ask() { "$@" timeout 30 bash -c 'cat </dev/tcp/127.0.0.1/7001' 2>/dev/null || echo refused; }

quietly rc-service job start
ip netns add other; ip -n other link set lo up
quietly ip netns exec other rc-service web start
quietly unitrc reexec
ask; ask ip netns exec other
quietly rc-service web stop; quietly rc-service job stop

useradd -m -u 4000 someone; install -d -o someone -m 700 /run/user/4000
install -D -t /home/someone/.config/rc/init.d /etc/init.d/web /etc/init.d/job; chown -R someone /home/someone
own() { quietly su someone -c "XDG_RUNTIME_DIR=/run/user/4000 rc-service --user $*"; }
own web start; own job start; ask
eventually '[ -s /home/someone/runs ]'; head -1 /home/someone/runs
own web stop; own job stop; ask
`;

test(
  "a waiting socket stays in its caller's network, and a user has sockets and jobs too",
  needsThrowaway(),
  async () => {
    const { stdout, output } = await inThrowaway(SCENARIO);
    assert.equal(stdout, 'refused\nserved by 0\nserved by 4000\n4000\nrefused\n', output);
  },
);
