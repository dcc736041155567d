/** A throwaway has no /dev/tty, so runlevels/hang-up-cases.sh cannot cover the scripts that keep it. */
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';
import { eventually } from '../support/run';

/** Answers the prompt in a terminal, and drops the terminal once the script has gone on to its work. */
const SESSION = `
import os, pty, time
pid, terminal = pty.fork()
if not pid: os.execvp('sh', ['sh', '-c', 'rc-service app start; :'])
seen = b''
while b'Passphrase:' not in seen: seen += os.read(terminal, 100)
os.write(terminal, b'secret\\n')
while b'working' not in seen: seen += os.read(terminal, 100)
os.close(terminal); os.waitpid(pid, 0)
open('dropped', 'w')`;
const ASK = `printf Passphrase: >/dev/tty && read -r word </dev/tty && echo working || exit
until [ -e "$RC_ROOT/dropped" ]; do sleep 0.05 || exit; done
echo "$word" >>"$RC_ROOT/trace"`;

for (const [kind, body] of Object.entries({
  'names /dev/tty': `start() { ${ASK}; }`,
  'is interactive': 'depend() { keyword interactive; }; start() { "$RC_ROOT/ask"; }',
}))
  it(`a script that ${kind} can prompt there, and outlives a hang-up`, async (test) => {
    const project = new Project(test);
    project.write('ask', `#!/bin/sh\n${ASK}\n`);
    project.script('app', body);
    assert.equal((await project.run('python3', '-c', SESSION)).stderr, '');
    await eventually(async () => (await project.run('rc-service', 'app', 'status')).status === 0);
    assert.equal(project.trace(), 'secret');
  });
