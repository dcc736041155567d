/** The descriptors that the last release's holders and launchers kept are moved to the one holder. */
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { it } from 'node:test';
import { releasedBuild } from '../support/released-build';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { inThrowaway } from '../support/throwaway';

// The speaker connects once, so a socket that was only bound anew would not hear it.
const SCENARIO = String.raw`
mkdir /t/p; cd /t/p
file /t/speaker <<'END'
#!/usr/bin/perl
use Socket;
socket my $socket, AF_UNIX, SOCK_DGRAM, 0;
connect $socket, pack_sockaddr_un($ENV{NOTIFY_SOCKET} =~ s/^@/\0/r) or die;
send $socket, "READY=1", 0;
select undef, undef, undef, 0.05 until -e "/t/speak";
send $socket, "STATUS=still heard", 0;
sleep 300;
END
cat >unitrc.yaml <<'END'
services:
  web: { command: /t/napd 300, copies: 2, listen: '127.0.0.1:7001' }
  supervised: { command: /t/speaker, start check: sd_notify }
  plain: { command: /t/speaker, start check: sd_notify, supervise: no }
END
socket() { awk '$2 ~ /:1B59$/ && $4 == "0A" { print $10 }' /proc/net/tcp; }
quietly $old/bin/unitrc up -d; before=$(socket)
earlier=$(live unitrc-holder; live unitrc-launcher); kill -STOP $earlier
PATH=$new/bin:$PATH
verdict unitrc reexec
touch /t/speak
for name in supervised plain; do eventually "unitrc status $name | grep -q 'still heard'"; done
eventually '! ps -o stat= -p "$(echo $earlier | tr " " ,)" | grep -v Z'
running unitrc-holder
verdict unitrc restart web
[ -n "$before" ] && [ "$(socket)" = "$before" ] && echo 'the same socket'
verdict unitrc down; running unitrc-holder; echo "open: $(socket)."`;

it('an upgrade keeps every socket, even from frozen holders', needsThrowaway('git', 'perl', 'ps'), async (test) => {
  const nothingInstalled = mkdtempSync(`${tmpdir()}/unitrc-layer-`);
  test.after(() => rmSync(nothingInstalled, { recursive: true }));
  const text = `old=${releasedBuild()}/dist new=${CHECKOUT}/dist${SCENARIO}`;
  const { stdout, stderr } = await inThrowaway(text, 200, nothingInstalled);
  const expected = [
    '$ unitrc reexec => ok',
    'running unitrc-holder: 1',
    '$ unitrc restart web => ok',
    'the same socket',
    '$ unitrc down => ok',
    'running unitrc-holder: 0',
    'open: .',
  ];
  assert.equal(stdout, `${expected.join('\n')}\n`, `${stdout}\n${stderr}`);
});
