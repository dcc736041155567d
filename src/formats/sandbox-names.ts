/** The names in a sandbox's filters. A misspelt one is refused, since it would leave open what it was meant to shut. */
import { ARCHITECTURES, callNames, errorNumber, familyNames, familyNumber, isCallName } from '../sandbox/call-names';
import { choice, refuse } from './scalars';
import { didYouMean } from './suggest';

export function parseAddressFamily(name: string): string {
  if (familyNumber(name) !== undefined) return name;
  return refuse(name, `is not an address family${didYouMean(name, familyNames()) || ' such as AF_UNIX'}`);
}

export const parseArchitecture = (name: string): string => choice(ARCHITECTURES)(name);

export function parseErrorNumber(name: string): string {
  return errorNumber(name) === undefined ? refuse(name, 'is not an error such as EPERM') : name;
}

/** A call or a group. One that is denied may end in `:ERROR` or `:kill`. */
export function parseFilteredCall(word: string, denies: boolean): string {
  const [, name = '', action] = /^([^:]*)(?::(.*))?$/.exec(word) ?? [];
  if (!isCallName(name)) refuse(name, `is not a system call or a group of them${didYouMean(name, callNames())}`);
  if (action !== undefined && !denies) refuse(word, 'is allowed, so it has no error to return');
  if (action !== undefined && action !== 'kill') parseErrorNumber(action);
  return word;
}
