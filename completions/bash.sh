# Offers the lines of the standard input. Names are anyone's text, so they stay away from compgen -W, which expands.
_unitrc_offer() {
	local word
	while IFS= read -r word; do
		printf -v word %q "$word"
		if [[ $word != "''" && $word == "$typed"* ]]; then COMPREPLY+=("$word"); fi
	done
}

# The same for lines of WORD:VALUE:HELP.
_unitrc_describe() { _unitrc_offer < <(cut -d: -f1); }

_unitrc_paths() {
	compopt -o filenames 2>/dev/null
	mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$1" -- "$typed")
}

_unitrc_files() { _unitrc_paths -f; }
_unitrc_folders() { _unitrc_paths -d; }
_unitrc_users() { _unitrc_offer < <(compgen -u); }
_unitrc_groups() { _unitrc_offer < <(compgen -g); }

_unitrc() {
	COMPREPLY=()
	_unitrc_complete "${COMP_WORDS[COMP_CWORD]#=}" "${COMP_WORDS[@]:0:COMP_CWORD}"
	return 0
}

complete -F _unitrc unitrc
