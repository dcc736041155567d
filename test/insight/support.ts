import assert from 'node:assert/strict';

/** A name with the marks that mean something in DOT, Mermaid, XML and a shell. */
export const ODD_NAME = 'a"b<i>&amp;\\N]$(c)';

/** What a subcommand prints with --json. */
export async function report(project, ...args) {
  const { stdout, stderr } = await project.run('unitrc', ...args, '--json');
  assert.notEqual(stdout, '', stderr);
  return JSON.parse(stdout);
}
