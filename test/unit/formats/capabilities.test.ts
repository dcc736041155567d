import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseCapabilities, parseSecureBits } from '../../../src/formats/capabilities';
import { UserError } from '../../../src/model/errors';

test('each prefix fills its sets', () => {
  assert.deepEqual(
    parseCapabilities('^cap_net_bind_service,CAP_CHOWN,!cap_sys_admin, !%cap_kill,!^checkpoint_restore,41'),
    {
      inheritable: [0, 5, 10, 40, 41],
      ambient: [10, 40],
      blocked: [5, 21, 40],
    },
  );
  assert.deepEqual(parseCapabilities(''), { inheritable: [], ambient: [], blocked: [] });
});

test('an unknown capability is refused, with the likely one', () => {
  assert.throws(() => parseCapabilities('^cap_net_rw'), /did you mean cap_net_raw\?/);
  for (const text of ['^', '64', 'cap_chown+ep']) assert.throws(() => parseCapabilities(text), UserError, text);
});

test('secure bits are written as in C', () => {
  assert.deepEqual(['47', '0x2F', '057', '0'].map(parseSecureBits), [47, 47, 47, 0]);
  for (const text of ['', '08', '-1', '0x', '0x100000000']) assert.throws(() => parseSecureBits(text), UserError, text);
});
