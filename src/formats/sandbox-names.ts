/** The names in a sandbox's filters. A misspelt one is refused, since it would leave open what it was meant to shut. */
import { refuse } from './scalars';

export function parseAddressFamily(name: string): string {
  return /^AF_\w+$/.test(name) ? name : refuse(name, 'is not an address family such as AF_UNIX');
}

export function parseArchitecture(name: string): string {
  return /^[\w-]+$/.test(name) ? name : refuse(name, 'is not an architecture such as native');
}

export function parseErrorNumber(name: string): string {
  return /^(E\w+|\d+)$/.test(name) ? name : refuse(name, 'is not an error such as EPERM');
}

export function parseFilteredCall(word: string, denies: boolean): string {
  const [, action] = word.split(':');
  if (action !== undefined && !denies) refuse(word, 'is allowed, so it has no error to return');
  return word;
}
