# What to offer, in the language that bash and zsh share. Each shell's own part says how to offer it.

# DESCRIPTION WORD...
_unitrc_words() { _unitrc_offer "$1" < <(shift && printf '%s\n' "$@"); }

# Only unitrc itself looks for a project above the working directory.
_unitrc_root() {
	local folder=$PWD
	[[ -z $system ]] || return 0
	while [[ $command == unitrc && -z ${RC_ROOT-} && -n $folder ]]; do
		if [[ -O $folder/unitrc.yaml || -O $folder/Procfile ]]; then printf %s "$folder" && return; fi
		folder=${folder%/*}
	done
	printf %s "${RC_ROOT-}"
}

# An ordinary user's PATH may lack /sbin.
_unitrc_ask() { PATH=$PATH:/sbin "$1" ${user:+--user} "${@:2}" 2>/dev/null; }
_unitrc_services() { _unitrc_offer service < <(RC_ROOT=$(_unitrc_root) _unitrc_ask rc-service --list); }
_unitrc_runlevels() { _unitrc_offer runlevel < <(_unitrc_ask rc-status --list); }

# FILE: its commands, as far as they show without running it.
_unitrc_actions() {
	_unitrc_words action start stop restart status describe zap
	[[ -f $1 && -r $1 ]] || return 0
	_unitrc_offer action < <(sed -nE -e 's/^[[:space:]]*extra_[a-z_]*commands=["'\'']?([a-zA-Z0-9_ -]*).*/\1/p' \
		-e '1s/^#!.*unitscript.*/check/p' -e 's/^reload[ _-]signal:.*/reload/p' "$1" | tr ' ' '\n')
}

# VALUE: its name in the help, or = and its choices.
_unitrc_value() {
	case $1 in
	'='*) _unitrc_offer value < <(tr ' ' '\n' <<<"${1#?}") ;;
	RUNLEVEL) _unitrc_runlevels ;;
	SERVICE) _unitrc_services ;;
	NAME) [[ $command != unitrc ]] || _unitrc_services ;;
	USER*) _unitrc_users ;;
	GROUP) _unitrc_groups ;;
	DIR) _unitrc_folders ;;
	FILE | PATH | PROGRAM) _unitrc_files ;;
	esac
}

# The operands that the option tables do not tell of. `count` are written, and `first` is the first of them.
_unitrc_operand() {
	case $command:$count:$first in
	unitrc:0: | unitrc:1:help) _unitrc_describe command < <(_unitrc_subcommands) ;;
	unitrc:*:unmask) _unitrc_offer service < <(_unitrc_ask "$program" mask) ;;
	unitrc:*:lint)
		_unitrc_services
		_unitrc_files
		;;
	unitrc:*) _unitrc_subcommand_operand "unitrc $first:$count" ;;
	rc-service:0: | rc-depend:* | supervise-daemon:0:) _unitrc_services ;;
	rc-service:*) _unitrc_actions "$(_unitrc_ask rc-service --resolve -- "$first")" ;;
	rc-update:0:) _unitrc_words command add delete show ;;
	rc-update:1:add | rc-update:1:del*) if [[ -n $stack ]]; then _unitrc_runlevels; else _unitrc_services; fi ;;
	rc-update:* | rc-status:* | openrc:0: | openrc-init:0:) _unitrc_runlevels ;;
	openrc-run:0: | unitscript:0:) _unitrc_files ;;
	openrc-run:* | unitscript:*) _unitrc_actions "$first" ;;
	openrc-shutdown:0:) _unitrc_words time now ;;
	*-daemon:* | checkpath:* | mountinfo:* | fstabinfo:*) _unitrc_files ;;
	esac
}

_unitrc_flags() {
	_unitrc_options "$command"
	_unitrc_options "$command $first"
}

# TYPED PROGRAM WORD...: the word that is being completed, and those before it.
_unitrc_complete() {
	local typed=$1 program=$2 command=${2##*/} word flag value _help
	local pending='' user='' system='' stack='' first='' count=0
	for word in "${@:3}"; do
		if [[ -n $pending ]]; then
			# Bash makes three words of --option=value.
			[[ $word == '=' ]] || pending=''
		elif [[ $word == -* ]]; then
			while IFS=: read -r flag value _help; do
				if [[ $flag == "$word" ]]; then pending=$value; fi
			done < <(_unitrc_flags)
			case $word in -U | --user) [[ -n $pending ]] || user=1 ;; --system) system=1 ;; -s | --stack) stack=1 ;; esac
		else
			first=${first:-$word}
			count=$((count + 1))
		fi
	done
	if [[ $typed == -* ]]; then
		_unitrc_describe option < <(_unitrc_flags)
	elif [[ -n $pending ]]; then
		_unitrc_value "$pending"
	else
		_unitrc_operand
	fi
}
