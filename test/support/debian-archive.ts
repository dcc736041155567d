import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { CHECKOUT } from './requirements';
import { run } from './run';

/** The path of a tar file of a Debian root, which mmdebstrap makes in .cache/ unless it is there. */
export async function debianArchive(name, suite, options, sources = []) {
  const path = `${CHECKOUT}/.cache/${name}.tar`;
  if (existsSync(path)) return path;
  mkdirSync(`${CHECKOUT}/.cache`, { recursive: true });
  const args = ['--variant=apt', '--mode=root', '--format=tar', ...options, suite, `${path}.new`, ...sources];
  const { status, output } = await run('mmdebstrap', args);
  if (status !== 0) throw new Error(`mmdebstrap failed:\n${output.slice(-3000)}`);
  renameSync(`${path}.new`, path);
  return path;
}
