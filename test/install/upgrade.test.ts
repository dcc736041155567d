/** The documented upgrade from the last release, which is really built and run, with a service of each kind. */
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { it } from 'node:test';
import { releasedBuild } from '../support/released-build';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { inThrowaway } from '../support/throwaway';

const NEEDS = needsThrowaway('git', 'perl', 'pgrep', 'setpriv', 'nsenter');
const SERVICES = `${__dirname}/upgrade-services.sh`;

const RUNNING = ['sockets: hi hi', 'namespaced needs a restart', 'confined needs a restart'];
const RESPAWNS = ['socket: hi', '$ rc-service namespaced restart => ok', '$ rc-service confined restart => ok'];
const STOPPED = [
  'trace: checked confined forking idle logger namespaced notify plain socket supervised unit',
  'sockets: refused refused',
];

async function assertTranscript(test, text, lines) {
  const nothingInstalled = mkdtempSync(`${tmpdir()}/unitrc-layer-`);
  test.after(() => rmSync(nothingInstalled, { recursive: true }));
  const prelude = `old=${releasedBuild()}/dist new=${CHECKOUT}/dist; . ${SERVICES}`;
  const { stdout, stderr } = await inThrowaway(`${prelude}\n${text}`, 400, nothingInstalled);
  assert.equal(stdout, `${lines.join('\n')}\n`, `${stdout}\n${stderr}`);
}

it('an install and a reexec keep every daemon of the system', NEEDS, (test) =>
  assertTranscript(
    test,
    `home=/etc run=/run/openrc
    quietly $old/bin/unitrc install --force --no-stock-services
    add_services; quietly openrc default; start_the_rest
    quietly $new/bin/unitrc install
    setpriv --reuid nobody rc-status --crashed
    verdict unitrc reexec
    check_running; check_respawns
    verdict openrc shutdown; check_stopped`,
    ['$ unitrc reexec => ok', ...RUNNING, ...RESPAWNS, '$ openrc shutdown => ok', ...STOPPED],
  ),
);

it("a query is enough after a project's package is upgraded, and `unitrc up` goes on", NEEDS, (test) =>
  assertTranscript(
    test,
    `home=/t/project run=/t/project/.rc
    export RC_ROOT=$home PATH=/t/package/dist/bin:$PATH
    mkdir /t/package; cp -a $old /t/package/dist
    add_services
    unitrc up >/t/up 2>&1 </dev/null & up=$!
    eventually 'grep -q "is up" /t/up'; start_the_rest
    rm -r /t/package/dist; cp -a $new /t/package/dist
    verdict rc-status
    check_running; check_respawns
    is_new "$(pgrep -P $up -f 'main.js foreground')"
    kill $up; wait $up; echo "up => $?"; check_stopped; cat /t/up >&2`,
    ['$ rc-status => ok', ...RUNNING, ...RESPAWNS, 'up => 0', ...STOPPED],
  ),
);

it("a project's entry that nobody edited is not restarted after an upgrade", NEEDS, (test) =>
  assertTranscript(
    test,
    `mkdir /t/project; cd /t/project; echo 'services: { web: { program: sleep 300 }, job: { program: sleep 300, umask: 0022 } }' >unitrc.yaml
    echo A=b >.env
    quietly $old/bin/unitrc up -d; eventually '[ $(pgrep -cxf "sleep 300") = 2 ]'; before=$(pgrep -xf 'sleep 300')
    quietly $new/bin/unitrc up -d; [ "$before" = "$(pgrep -xf 'sleep 300')" ] && echo 'kept it'`,
    ['kept it'],
  ),
);

for (const [first, between] of [
  ['unitrc reexec', ':'],
  ['openrc-shutdown --reexec', ':'],
  ['rc-status', 'rm /run/openrc/private/state.db*'],
]) {
  it(`init keeps its services and stops them, after "${between}; ${first}"`, NEEDS, (test) =>
    assertTranscript(
      test,
      `. ${CHECKOUT}/test/support/container.sh
      quietly $old/bin/unitrc install --force --no-stock-services
      home=/etc daemons=(plain supervised); add_services
      rm /etc/runlevels/default/*; enable default plain supervised; traced once; enable default once
      boot; booted; eventually 'pid_of plain && pid_of supervised'; pids >/t/pids
      quietly inside openrc-shutdown --poweroff +60
      quietly inside $new/bin/unitrc install
      ${between}
      quietly inside ${first} || echo refused
      quietly inside openrc-shutdown --reexec || echo refused
      eventually 'grep -qz UNITRC_KEEPER_PROTOCOL /proc/$(init_node)/environ'
      quietly inside rc-service supervised status || echo "status $?"
      pids | diff /t/pids -
      quietly inside openrc-shutdown --cancel || echo 'the shutdown that was pending is forgotten'
      quietly inside openrc-shutdown --poweroff now; ended; trace_sorted; cat /t/console >&2`,
      ['exit 0', 'trace: +once -once plain supervised'],
    ),
  );
}

it('a start that the last release is making ends first, and queries do not wait for it', NEEDS, (test) =>
  assertTranscript(
    test,
    `. ${CHECKOUT}/test/support/container.sh
    quietly $old/bin/unitrc install --force --no-stock-services
    home=/etc; add_services; gate slow start; echo 'depend() { need slow; }' >>/etc/init.d/plain
    quietly rc-service supervised start
    quietly rc-service plain start & starting=$!
    eventually 'grep start-slow /t/trace'
    quietly $new/bin/unitrc install
    states slow supervised; verdict rc-status --all
    unitrc reexec >&2 & reexec=$!
    eventually 'grep -q FLOCK.*WRITE.*:$(stat -c %i /run/openrc/private)" " /proc/locks'
    rm /t/hold-slow; wait $starting; echo "start => $?"; wait $reexec; echo "reexec => $?"
    states slow plain supervised; : >/t/trace; quietly openrc shutdown; trace_sorted`,
    [
      'states: slow=8 supervised=0',
      '$ rc-status --all => ok',
      'start => 0',
      'reexec => 0',
      'states: slow=0 plain=0 supervised=0',
      'trace: plain supervised',
    ],
  ),
);
