# yesno takes a value, or the name of a variable that holds one.
script app <<'END'
extra_commands=ask
ask() {
  enabled=Yes disabled=off blank=
  for word in ON false y 2 enabled disabled blank unknown "two words"; do
    if yesno "$word"; then echo "$word: yes"; else echo "$word: no"; fi
  done
}
END
quietly openrc default
show rc-service app ask
