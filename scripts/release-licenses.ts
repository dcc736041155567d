/** The licences of what a download copies from the machine that builds it, and a list of where each part came from. */
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Part } from '../src/install/releases';

export const LICENSES = 'share/licenses';
const COMMON = '/usr/share/common-licenses';

/** A file of this machine, and the name of what the download has of it. */
export interface Copied {
  name: string;
  source: string;
}

interface Origin {
  description: string;
  /** Each file by its name in share/licenses. */
  licenses: Record<string, string>;
}

function askDpkg(...args: string[]): string | undefined {
  const { status, stdout } = spawnSync('dpkg-query', args, { encoding: 'utf8' });
  return status === 0 ? stdout : undefined;
}

/** A package's copyright file refers to the texts that all packages share. */
function debianOrigin(path: string): Origin | undefined {
  // Where /lib is a link into /usr, dpkg knows a file by only one of its paths.
  const owners = askDpkg('--search', path) ?? askDpkg('--search', path.replace(/^\/usr/, ''));
  const owner = owners && /^([^\s,]+?)(: |, )/m.exec(owners)?.[1];
  const copyright = owner && `/usr/share/doc/${owner.replace(/:.*/, '')}/copyright`;
  if (!owner || !copyright || !existsSync(copyright)) return undefined;
  const [name, version] =
    askDpkg('--show', '--showformat=${source:Package} ${source:Version}', owner)?.split(' ') ?? [];
  const named = readFileSync(copyright, 'utf8').match(/(?<=\/usr\/share\/common-licenses\/)[\w.-]*\w/g) ?? [];
  const shared = named.filter((each) => existsSync(`${COMMON}/${each}`));
  return {
    description: `the source package ${name} ${version}`,
    licenses: {
      [`${name}.txt`]: copyright,
      ...Object.fromEntries(shared.map((each) => [`${each}.txt`, `${COMMON}/${each}`])),
    },
  };
}

function nodeOrigin(path: string, version: string): Origin | undefined {
  const places = ['LICENSE', 'share/doc/nodejs/LICENSE', 'share/doc/node/LICENSE', 'share/licenses/nodejs/LICENSE'];
  const license = places.map((place) => `${dirname(dirname(path))}/${place}`).find((each) => existsSync(each));
  return license ? { description: `Node ${version}`, licenses: { 'node.txt': license } } : undefined;
}

/** `list` has a line for each file. `unlicensed` are those whose licence this machine does not have. */
export function licensesFor(
  files: Copied[],
  nodeVersion: string,
): { parts: Part[]; list: string; unlicensed: string[] } {
  const origins = files.map(({ name, source }) => {
    const path = realpathSync(source);
    return { name, origin: (name === 'node' ? nodeOrigin(path, nodeVersion) : undefined) ?? debianOrigin(path) };
  });
  const licenses = new Map(origins.flatMap(({ origin }) => Object.entries(origin?.licenses ?? {})));
  return {
    parts: [...licenses].map(([name, source]) => ({ kind: 'file', name: `${LICENSES}/${name}`, source })),
    list: origins
      .map(({ name, origin }) => `${name}: ${origin?.description ?? 'origin and licence unknown'}\n`)
      .join(''),
    unlicensed: origins.filter(({ origin }) => !origin).map(({ name }) => name),
  };
}
