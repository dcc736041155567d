# DESCRIPTION: offers the lines of the standard input.
_unitrc_offer() {
	local -a expl lines=(${(f)"$(cat)"})
	_wanted $1 expl $1 compadd -- $lines
}

# The same for lines of WORD:VALUE:HELP.
_unitrc_describe() {
	local -a lines=(${(f)"$(cut -d: -f1,3-)"})
	_describe -t ${1}s $1 lines
}

_unitrc_files() { _files }
_unitrc_folders() { _files -/ }
_unitrc_users() { _users }
_unitrc_groups() { _groups }

local -a before=(${(Q)words[1,CURRENT-1]})
local matches=$compstate[nmatches]
if [[ $PREFIX == --*=* ]]; then
	before+=(${PREFIX%%=*})
	compset -P 1 '*='
fi
_unitrc_complete "$PREFIX" $before
(( compstate[nmatches] > matches ))
