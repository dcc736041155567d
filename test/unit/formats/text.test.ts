import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeText, needsDecoding } from '../../../src/formats/text';
import { parseProcfile, parseProject, parseUnitscript } from '../../../src/formats/unitscript';
import { describeProblem } from '../../../src/model/service';
import { bytesOf } from '../../../src/system/bytes';
import { forAll } from '../../support/property';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => utf16(`\ufeff${text}`),
  (text) => utf16(`\ufeff${text}`).swap16(),
];

test('every encoding and line end reads the same', () => {
  forAll(300, (random) => {
    const text = `#!${random.text(['a', ' ', '\n', 'é', '€', '😀', '\u010d', '\ufffd'], 20)}`;
    const bytes = random.pick(ENCODINGS)(text.replaceAll('\n', random.pick(['\n', '\r\n', '\r', '\r\r\n'])));
    assert.equal(decodeText(bytes), text);
    assert.equal(needsDecoding(bytes), !bytes.equals(Buffer.from(text)));
  });
});

test('YAML that is not UTF-8 is refused, with its line and the cause', () => {
  const refusals = (parse, bytes) => parse(decodeText(bytes), 'f', 'a').problems.map(describeProblem);
  const notUtf8 = ['f:2: this line is not UTF-8: save the file as UTF-8'];
  assert.deepEqual(refusals(parseUnitscript, Buffer.from('command: x\r\ndescription: caf\xe9\r\n', 'latin1')), notUtf8);
  assert.deepEqual(refusals(parseProject, Buffer.from('services:\n  a: { command: \x80 }\n', 'latin1')), notUtf8);
  assert.match(refusals(parseProject, utf16('services:\n'))[0], /^f:1: .* UTF-16 without a byte-order mark/);
});

test("a Procfile's commands keep their bytes", () => {
  const { services } = parseProcfile(decodeText(Buffer.from('web: echo caf\xe9\r\n', 'latin1')), 'f');
  assert.match(bytesOf(services[0].unit.program).toString('latin1'), /echo caf\xe9$/m);
});

test('a shell gets Latin-1 bytes as they are', () => {
  assert.equal(needsDecoding(Buffer.from('a=\xe9\n', 'latin1')), false);
  assert.deepEqual(bytesOf(decodeText(Buffer.from('a=\xe9\r\n', 'latin1'))), Buffer.from('a=\xe9\n', 'latin1'));
});

test('a shell gets a carriage return inside a line as it is', () => {
  assert.equal(needsDecoding(Buffer.from("a=$(tr -d '\r' <file)\n")), false);
  for (const text of ['a=1\nb=2\r\n', 'a=1\nb=2\r', 'a=1\rb=2']) assert.equal(needsDecoding(Buffer.from(text)), true);
});

test('any bytes decode, with no carriage return, and are left unchanged', () => {
  forAll(1000, (random) => {
    const source = random.text(['\0', '\r', '\n', 'a', '\xff\xfe', '\xfe\xff', '\xef\xbb\xbf', '\xc3', '\xd8'], 9);
    const bytes = Buffer.from(source, 'latin1');
    assert.doesNotMatch(decodeText(bytes), /\r/);
    assert.equal(bytes.toString('latin1'), source);
  });
});
