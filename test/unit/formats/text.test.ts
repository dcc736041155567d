import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeForShell, decodeText, needsDecoding } from '../../../src/formats/text';
import { forAll } from '../../support/property';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  utf16,
  (text) => utf16(text).swap16(),
  (text) => utf16(`\ufeff${text}`),
  (text) => utf16(`\ufeff${text}`).swap16(),
];

test('every encoding and line end reads the same', () => {
  forAll(300, (random) => {
    const text = `#!${random.text(['a', ' ', '\n', 'é', '€', '😀', '\u010d', '\ufffd'], 20)}`;
    const bytes = random.pick(ENCODINGS)(text.replaceAll('\n', random.pick(['\n', '\r\n', '\r', '\r\r\n'])));
    assert.equal(decodeText(bytes), text);
    assert.deepEqual(decodeForShell(bytes), Buffer.from(text));
    assert.equal(needsDecoding(bytes), !bytes.equals(Buffer.from(text)));
  });
});

test('Windows-1252 is decoded without harm to the UTF-8 beside it', () => {
  const bytes = Buffer.concat([Buffer.from('# caf\xe9 \x80\x9f ', 'latin1'), Buffer.from('A=é😀\n')]);
  assert.equal(decodeText(bytes), '# café €Ÿ A=é😀\n');
});

test('a shell gets Latin-1 bytes as they are', () => {
  assert.equal(needsDecoding(Buffer.from('a=\xe9\n', 'latin1')), false);
  assert.deepEqual(decodeForShell(Buffer.from('a=\xe9\r\n', 'latin1')), Buffer.from('a=\xe9\n', 'latin1'));
});

test('any bytes decode, with no carriage return, and are left unchanged', () => {
  forAll(1000, (random) => {
    const source = random.text(['\0', '\r', '\n', 'a', '\xff\xfe', '\xfe\xff', '\xef\xbb\xbf', '\xc3', '\xd8'], 9);
    const bytes = Buffer.from(source, 'latin1');
    assert.doesNotMatch(decodeText(bytes), /\r/);
    assert.equal(bytes.toString('latin1'), source);
  });
});
