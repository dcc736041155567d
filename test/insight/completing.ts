/** Asks a real shell what it offers at the end of command lines. */
import { CHECKOUT } from '../support/requirements';
import { run } from '../support/run';

const BASH = `for line; do
  read -ra COMP_WORDS <<<"$line"
  [[ $line != *' ' ]] || COMP_WORDS+=('')
  COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
  . "$0/bash/\${COMP_WORDS[0]}" || exit
  read -r _ _ function _ < <(complete -p "\${COMP_WORDS[0]}")
  "$function"
  (IFS=$'\\t'; echo "offers:\${COMPREPLY[*]}:end")
done`;

/** The completion system runs only in the line editor, so this types into one. compadd notes what it is given. */
const ZSH = `zmodload zsh/zpty
export SETUP='PS1=; fpath=('\${(q)0}'/zsh $fpath); autoload compinit; compinit -uD
compadd() {
  local -a found
  if [[ \${@[1,(i)(-|--)]} != *-(O|A|D)\\ * ]]; then builtin compadd -O found "$@"; offers+=(\${(q)found}); fi
  builtin compadd "$@"
}
offer() { offers=(); _main_complete; compstate[insert]= compstate[list]=; print -r -- "off""ers:\${(pj:\\t:)\${(@u)offers}}:end" }
zle -C offer complete-word offer; bindkey -e; bindkey "^I" offer; print rea""dy'
zpty shell zsh -fi
zpty -w shell 'eval $SETUP'
zpty -r shell answer '*ready*'
for line; do
  zpty -wn shell $'\\C-u'$line$'\\t'
  zpty -r shell answer '*:end*'
  print -r -- $answer
done
zpty -d shell`;

/** For each line, the words that are offered, quoted for the shell and sorted. */
export async function offered(shell, lines, env, cwd = undefined) {
  const program = shell === 'bash' ? ['-c', BASH] : ['-fc', ZSH];
  const { stdout, stderr } = await run(shell, [...program, `${CHECKOUT}/dist/share/completions`, ...lines], {
    env: { TERM: 'dumb', ...env },
    cwd,
    timeout: 120_000,
  });
  const answers = [...stdout.matchAll(/offers:(.*):end/g)].map(([, words]) => words.split('\t').filter(Boolean).sort());
  if (answers.length !== lines.length) throw new Error(`${shell} gave up:\n${stdout}${stderr}`);
  return answers;
}
