import assert from 'node:assert/strict';
import { it } from 'node:test';
import { LIMITS } from '../../../src/model/limits';
import { bytesOf, encodeFields, textOf } from '../../../src/system/bytes';
import { MessageDecoder, encodeMessage } from '../../../src/system/sockets';
import { forAll } from '../../support/property';

/** Whole characters, their halves, an encoded surrogate, an overlong form, and a byte-order mark. */
const PIECES = ['61', '20', '0a', 'c3a9', 'c3', 'a9', 'f09f9280', 'f09f', 'edb280', 'c080', 'efbbbf', 'efbfbd', 'ff'];
const randomBytes = (random) => Buffer.from(random.text(PIECES, 12), 'hex');

it('any bytes come back from text as they were', () => {
  forAll(3000, (random) => {
    const bytes = randomBytes(random);
    assert.deepEqual(bytesOf(textOf(bytes)), bytes);
  });
});

it('messages arrive whole however the stream is cut, and though the buffer is used again', () => {
  forAll(1000, (random) => {
    const randomList = (make) => Array.from({ length: random.int(0, 5) }, make);
    const sent = randomList(() => randomList(() => textOf(randomBytes(random))));
    const stream = Buffer.concat(sent.map(encodeMessage));
    const decoder = new MessageDecoder();
    const received = [];
    for (let at = 0; at < stream.length;) {
      const piece = Buffer.from(stream.subarray(at, (at += random.int(1, 40))));
      received.push(...decoder.push(piece));
      piece.fill(0xee);
    }
    assert.deepEqual(received, sent);
  });
});

it('noise gives messages or a refusal, and never an exception', () => {
  forAll(1000, (random) => {
    const noise = Buffer.from(random.text(['00', '00', '0000', '03', ...PIECES], 30), 'hex');
    for (const fields of new MessageDecoder().push(noise) ?? []) assert.ok(!fields.join().includes('\0'));
  });
});

it('a message past the limit is refused at its header, and a NUL cannot split a field', () => {
  const headerOf = (length) => Buffer.from(Uint32Array.of(length).buffer);
  assert.deepEqual(new MessageDecoder().push(headerOf(LIMITS.relayMessageBytes)), []);
  assert.equal(new MessageDecoder().push(headerOf(LIMITS.relayMessageBytes + 1)), undefined);
  assert.throws(() => encodeFields(['a\0b']), /NUL/);
});
