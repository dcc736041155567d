import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { needsNetwork, parseFstab, parseMounted } from '../../../src/formats/fstab';
import { forAll } from '../../support/property';

const NAME_PIECES = ['a', 'Z', '0', '40', ' ', '\t', '\n', '\\', '#', 'é', '日', ',', '=', '"'];
const escaped = (text) =>
  text.replace(/[ \t\n\\]|^#/g, (char) => `\\${char.charCodeAt(0).toString(8).padStart(3, '0')}`);

function randomMount(random) {
  return {
    source: `${random.text(NAME_PIECES, 5)}x`,
    point: `/${random.text(NAME_PIECES, 6)}`,
    type: random.pick(['ext4', 'tmpfs', 'fuse.sshfs']),
    options: random.pick(['defaults', 'ro,noatime', 'context="a,b"']),
    pass: random.int(0, 2),
  };
}

describe('fstab', () => {
  it('reads back any table, however it is laid out', () => {
    forAll(500, (random) => {
      const mounts = Array.from({ length: random.int(0, 6) }, () => randomMount(random));
      const gap = () => random.pick([' ', '\t', '  \t ']);
      const lines = mounts.flatMap(({ source, point, type, options, pass }) => {
        const fields = [escaped(source), escaped(point), type, options, '0', String(pass)];
        const kept = pass > 0 ? 6 : random.int(options === 'defaults' ? 3 : 4, 6);
        const line = random.pick(['', ' ']) + fields.slice(0, kept).join(gap()) + random.pick(['', '\t', ' # a note']);
        return [...(random.chance(0.3) ? [random.pick(['', '  ', '# /dev/a /b ext4', ' #x'])] : []), line];
      });
      assert.deepEqual(parseFstab(lines.join('\n'), 'fstab'), { mounts, problems: [] });
    });
  });

  it('accounts for every line of any text, and a bad line costs no other', () => {
    forAll(500, (random) => {
      const noise = `x${random.text(['/', ' ', '\t', '\\', '\\0', '\\777', '\\000', '1', 'swap', '\0', '\udc80', '-'], 14)}`;
      const { mounts, problems } = parseFstab(`a /first ext4\n${noise}\nb /last ext4`, 'fstab');
      assert.equal(mounts.length + problems.length, 3);
      assert.deepEqual([mounts[0].point, mounts.at(-1).point], ['/first', '/last']);
      assert.ok(problems.every(({ line }) => line === 2));
      assert.ok(!JSON.stringify(mounts).includes('\\u0000'));
    });
  });

  it('names the cause of a mistake', () => {
    const cause = (line) => parseFstab(line, 'fstab').problems[0].message;
    assert.match(cause('/dev/a /b'), /needs a device, a mount point and a type/);
    assert.match(cause('/dev/a /my disk ext4 defaults 0 2'), /\\040/);
    assert.match(cause('/dev/a home ext4'), /does not begin with \//);
  });

  it("reads the kernel's table, in which a source may be empty or begin with #", () => {
    const mounts = parseMounted(' /a\\040b tmpfs rw 0 0\n#x /c nfs4 ro 0 0\n');
    assert.deepEqual(
      mounts.map((mount) => [mount.source, mount.point, needsNetwork(mount)]),
      [
        ['', '/a b', false],
        ['#x', '/c', true],
      ],
    );
  });
});
