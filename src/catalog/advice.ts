/** Words the commands that messages advise, so that they act on the same root when they are typed here. */
import { asShellWord } from '../formats/shell-words';
import { realPathOf } from '../system/files';
import { chooseRoot } from '../roots/choose';
import { isChosen, nearestProject } from '../roots/discovery';
import type { Root } from '../roots/root';

type Program = 'unitrc' | 'openrc' | 'openrc-shutdown' | 'rc-service' | 'rc-update';

/** The variables of this environment that lead a command away from the machine. */
function selectors(): string[] {
  const { RC_ROOT, RC_USER_SERVICES } = process.env;
  return Object.entries({ RC_ROOT, RC_USER_SERVICES }).flatMap(([name, value]) => (value ? [name] : []));
}

/** RC_ROOT alone is not enough: it may have been set for this one command. */
function isFoundFromHere({ home }: Root): boolean {
  const isSame = (folder: string): boolean => realPathOf(folder) === realPathOf(home);
  const found = nearestProject();
  if (!found || !isChosen(found) || !isSame(found.folder)) return false;
  const { RC_ROOT } = process.env;
  return RC_ROOT ? isSame(RC_ROOT) : chooseRoot(process.env).kind === 'system';
}

/** For a process that does not stand where the reader does. */
export function commandFromAnywhere(root: Root, program: Program, ...words: string[]): string {
  const selecting = {
    project: [`RC_ROOT=${asShellWord(root.home)}`, program],
    user: [program, '--user'],
    system: program === 'unitrc' ? [program, '--system'] : [...selectors().map((name) => `${name}=`), program],
  };
  return [...selecting[root.kind], ...words.map(asShellWord)].join(' ');
}

export function commandFor(root: Root, program: Program, ...words: string[]): string {
  const isImplied = {
    project: () => isFoundFromHere(root),
    user: () => false,
    system: () => selectors().length === 0 && nearestProject() === undefined,
  };
  return program === 'unitrc' && isImplied[root.kind]()
    ? [program, ...words.map(asShellWord)].join(' ')
    : commandFromAnywhere(root, program, ...words);
}
