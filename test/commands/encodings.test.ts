import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Project } from '../support/project';

const windows = (text) => text.replaceAll('\n', '\r\n');
const ENCODINGS = {
  CRLF: windows,
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${windows(text)}`, 'utf16le'),
};

const FILES = {
  'rc.conf': 'rc_parallel=YES\nrc_env_allow=GIVEN\nfrom=rc\n',
  'conf.d/app': 'rc_need=db\nword=café\nreturn 0\nword=unreached\n',
  'init.d/app': `#!/sbin/openrc-run
extra_commands=look
start() {
	echo "$from,$word,$GIVEN,$(env | grep -c ^UNITRC_TEXT)" \\
		>>"$RC_ROOT/trace"
}
look() { echo "$word"; }
`,
};

describe('a script, its conf.d file and rc.conf', { concurrency: 2 }, () => {
  for (const [name, encode] of Object.entries(ENCODINGS)) {
    it(`may be saved with ${name}`, async (t) => {
      const project = new Project(t);
      project.traced('db');
      for (const [path, text] of Object.entries(FILES)) project.write(path, encode(text));
      const { output } = await project.launch('rc-service', ['app', 'start', 'look'], { env: { GIVEN: 'yes' } }).done;
      assert.equal(output, 'café\n');
      assert.equal(project.trace(), '+db rc,café,yes,0');
    });
  }
});

it('a service of a unitrc.yaml that is not UTF-8 is refused with the cause, and not said to be missing', async (t) => {
  const project = new Project(t);
  project.write('unitrc.yaml', Buffer.from('services:\n  web:\n    command: echo caf\xe9\n', 'latin1'), 0o644);
  const lines = ['rc-service web start', 'rc-service -i web start', 'rc-update add web', 'openrc -s web start'];
  for (const line of [...lines, ...['start', 'reload', 'status', 'logs', 'mask'].map((verb) => `unitrc ${verb} web`)]) {
    const { status, stderr } = await project.run(...line.split(' '));
    assert.equal(status, 1, line);
    assert.match(stderr, /unitrc.yaml:3: this line is not UTF-8/, line);
    assert.doesNotMatch(stderr, /does not exist/, line);
  }
});
