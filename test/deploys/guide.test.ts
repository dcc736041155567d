import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { inThrowaway } from '../support/throwaway';

it("the deploy guide's commands print what it shows", needsThrowaway('gunicorn', 'curl'), async () => {
  const guide = readFileSync(`${CHECKOUT}/docs/guides/deploy.md`, 'utf8');
  const blocks = [...guide.matchAll(/^```(sh|console)\n(.*?)^```/gms)];
  const commands = blocks.map(([, kind, text]) =>
    kind === 'sh' ? `{\n${text}} >&2` : text.match(/(?<=^# ).*/gm).join('\n'),
  );
  const shown = blocks.map(([, kind, text]) => (kind === 'sh' ? '' : text.replace(/^# .*\n/gm, ''))).join('');
  const { status, stdout, stderr } = await inThrowaway(['set -e', ...commands].join('\n'));
  assert.match(shown, /release 1\nrelease 2\n/);
  assert.deepEqual({ status, stdout }, { status: 0, stdout: shown }, `${stdout}\n${stderr}`);
});
