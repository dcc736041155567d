# shellcheck shell=sh disable=SC2154
# Loads the source that travels in a variable. It is a file so that a `return` in that text ends only the text.
eval "_rc_text=\$${_rc_source%%:*}; unset ${_rc_source%%:*}"
eval "$_rc_text"
