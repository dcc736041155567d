import assert from 'node:assert/strict';
import { it } from 'node:test';
import { helpersOf } from '../../../src/formats/wrapper-script';

const CASES = [
  ['sleep 2\nsetsid /bin/agent >/dev/null 2>&1 &\n/bin/daemon\necho over', ['agent']],
  ['until ping; do sleep 1; done; setsid -f agent; daemon', ['ping', 'agent']],
  ['A=/bin/agent D=/bin/daemon\n(nohup $A &)\n$D -f', ['agent']],
  ['agent --fork\nexec daemon', ['agent']],
  ['setsid agent &\nexec "$@"', ['agent']],
  ['daemon --test\nexec "$@"', []],
  ['daemon --test\nexec daemon', []],
  ['sleep 2\nsetsid daemon &\nsleep 1\nchmod 666 /run/socket\nexit 0', []],
  ['setsid agent &\nsetsid daemon &\nwait', []],
  ['app-server --fork\nclient configure', []],
  ['redis-server --daemonize yes\nredis-cli ping', []],
  ['sleep 2\nagent --fork\ndaemon\necho over', ['agent']],
  ['setsid daemon &\nexec >/dev/null', []],
];

for (const [script, helpers] of CASES)
  it(`the helpers of ${JSON.stringify(script)}`, () => assert.deepEqual(helpersOf(script, 'app'), helpers));
