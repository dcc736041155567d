# checkpath says what it changes, leaves alone what it was not asked about, and makes no parents.
script paths <<'END'
extra_commands="make mistakes"
make() {
  umask 077
  checkpath -d /t/plain; checkpath -d /t/plain
  checkpath -d -m 700 -o nobody /t/owned; checkpath -d /t/owned/
  checkpath -q -d -m 2770 -o :nogroup /t/shared
  checkpath -f -m 640 /t/file; checkpath -f -m 600 /t/file
}
try() { checkpath "$@" >/dev/null 2>&1; echo "$* gave $?"; }
mistakes() {
  try -d /t/no/parent; try -d /t/file /t/after; try -d -o nouser /t/plain; try -d -m u+x /t/plain; try -W /t/absent
}
END
quietly openrc default
show rc-service paths make; show rc-service paths mistakes
stat -c '%n %a %U:%G' /t/plain /t/owned /t/shared /t/file /t/after
