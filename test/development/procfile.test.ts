import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';
import { Folder } from '../projects/support';
import { CHECKOUT, needs } from '../support/requirements';
import { eventually } from '../support/run';

async function statusOf(folder, name) {
  return JSON.parse((await folder.run('shop', `unitrc status ${name} --json`)).stdout).services[0];
}

it('real esbuild --watch runs from a Procfile.dev, and outlives a killed supervisor', async (t) => {
  const folder = new Folder(t);
  const built = (word) => eventually(() => readFileSync(folder.path('shop/out.js'), { flag: 'a+' }).includes(word));
  folder.write('shop/app.js', 'console.log("first");\n');
  folder.write('shop/Procfile.dev', `js: ${CHECKOUT}/node_modules/.bin/esbuild app.js --outfile=out.js --watch\n`);
  const up = await folder.run('shop', 'unitrc up -d -f Procfile.dev');
  assert.equal(up.status, 0, up.stderr);
  await built('first');
  const { pid } = await statusOf(folder, 'js');

  process.kill(Number.parseInt(folder.read('shop/.rc/supervisor')), 'SIGKILL');
  folder.write('shop/app.js', 'console.log("second");\n');
  await built('second');
  const after = await statusOf(folder, 'js');
  assert.deepEqual([after.pid, after.respawns], [pid, 0]);
});

it("a process's input is open after a respawn too, and is not made non-blocking by another's", async (t) => {
  const folder = new Folder(t);
  const script = `process.stdin.resume(); require("fs").appendFileSync("seen", "node\\n")`;
  folder.write('shop/Procfile', `a: ${process.execPath} -e '${script}'\nb: echo cat >>seen; cat; echo ended >>seen\n`);
  await folder.run('shop', 'unitrc up -d');
  await folder.lines('shop/seen', 2);
  process.kill((await statusOf(folder, 'b')).pid, 'SIGKILL');
  await folder.lines('shop/seen', 3);
  await eventually(async () => (await statusOf(folder, 'b')).processes.some(({ command }) => command === 'cat'));
  assert.deepEqual(await folder.lines('shop/seen', 3), ['cat', 'cat', 'node']);
});

it('release runs once before the others, wherever its line is, and holds them back if it fails', async (t) => {
  const folder = new Folder(t);
  const web = `web: echo web $PORT >>seen; exec ${folder.nap} 300`;
  folder.write('shop/Procfile', `${web}\nrelease: test -e mended && sleep 0.2 && echo release >>seen\n`);
  assert.equal((await folder.run('shop', 'unitrc up -d')).status, 1);
  assert.equal(await folder.started('shop'), '');

  folder.write('shop/mended', '');
  for (const line of ['unitrc up -d', 'unitrc up -d']) assert.equal((await folder.run('shop', line)).status, 0);
  await folder.lines('shop/seen', 2);
  await folder.run('shop', 'unitrc restart web');
  await folder.lines('shop/seen', 3);
  assert.equal(folder.read('shop/seen'), 'release\nweb 5000\nweb 5000\n');
});

it('Python prints at once from a unitrc.yaml too, unless the entry says otherwise', needs('python3'), async (t) => {
  const folder = new Folder(t);
  const program = `python3 -c "import sys; print(sys.stdout.write_through, file=open('seen', 'a'))"`;
  const keys = `    start check: done\n    program: |\n      ${program}\n`;
  folder.write(
    'shop/unitrc.yaml',
    `services:\n  a:\n${keys}  b:\n${keys}    need: a\n    env: { PYTHONUNBUFFERED: '' }\n`,
  );
  await folder.run('shop', 'unitrc up -d', { PYTHONUNBUFFERED: undefined });
  assert.equal(folder.read('shop/seen'), 'True\nFalse\n');
});
