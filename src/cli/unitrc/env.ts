/** `unitrc env`: the variables that every service gets from now on, such as a desktop's WAYLAND_DISPLAY. */
import { quote } from '../../formats/scalars';
import { asShellWord } from '../../formats/shell-words';
import { UserError } from '../../model/errors';
import { printable } from '../../report/colour';
import type { Root } from '../../roots/root';
import { openStore } from '../../store/open-store';
import { SHELL_VARIABLE, changeSharedVariables, sharedVariables } from '../../store/records/exports';
import { openTarget, printReport, type Subcommand } from './subcommand';

/** By these, a script finds its helpers and its root. */
const OUR_OWN = /^(PATH$|SVCNAME$|RC_|UNITRC_)/;

function changeOf(word: string, { selector }: Root, unset: boolean): [name: string, value: string | undefined] {
  const [, name = '', value] = /^([^=]*)(?:=([^]*))?$/.exec(word) ?? [];
  if (!SHELL_VARIABLE.test(name)) throw new UserError(`${quote(name)} is not the name of a variable`);
  if (OUR_OWN.test(name) || Object.hasOwn(selector, name))
    throw new UserError(`${name} is set for each service by unitrc itself; nothing was changed`);
  if (unset && value !== undefined) throw new UserError(`--unset takes names alone, unlike ${quote(word)}`);
  return [name, unset ? undefined : (value ?? process.env[name])];
}

export const env: Subcommand<{ unset?: boolean }> = (words, options) => {
  const { unset = false } = options;
  if (unset && words.length === 0) throw new UserError('--unset needs the names of variables');
  const { workspace, terminal } = openTarget(options, words.length > 0 ? 'change' : 'report');
  const changes = words.map((word) => changeOf(word, workspace.root, unset));
  const store = openStore(workspace.root, terminal.warn);
  try {
    if (changes.length > 0) changeSharedVariables(store, Object.fromEntries(changes));
    const variables = sharedVariables(store);
    const lines = Object.entries(variables).map(([name, value]) => printable(`${name}=${asShellWord(value)}`));
    printReport(terminal, options, { variables }, () => (words.length > 0 ? [] : lines.sort()));
    return 0;
  } finally {
    store.close();
  }
};
