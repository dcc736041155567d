# What the einfo family returns, which is what a function that ends with one returns.
script app <<'END'
extra_commands="statuses layout complain"
try() { "$@" >/dev/null 2>&1; echo "$* gave $?"; }
statuses() {
  try einfo text; try ewarn text; try eerror text; try eerrorn text; try ebegin text; try veinfo text
  try eend; try eend 0 text; try eend 2; try eend 2 text; try eend some text
  try ewend 2 text; try veend 3
}
layout() {
  einfo two  words; einfo -n option
  eindent; einfo one; eindent; einfo two; eoutdent; eoutdent; eoutdent; einfo none
  ebegin Good; eend 0 unseen; ebegin Bad; eend 1; ebegin Bare; eend
}
complain() { ebegin Trying; eend 4 "it broke"; }
END
quietly openrc default
show rc-service app statuses
rc-service app layout
rc-service app complain 2>&1 >/dev/null | grep -o 'it broke'; code rc-service app complain
