# Interactive services have the terminal one at a time. The others run meanwhile, and their lines wait.
echo rc_parallel=YES >/etc/rc.conf
for name in first second; do script $name <<'END'
depend() { keyword interactive; }
start() { printf 'Word for %s: ' "$RC_SVCNAME"; touch "/t/asks-$RC_SVCNAME"; read -r word; echo "$RC_SVCNAME:$word" >>/t/trace; }
END
done
script other <<'END'
start() { ewaitfile 0 /t/asks-first; echo chatter; }
END
enable default first second other
{
  eventually '[ -L /run/openrc/started/other ]' >&2; ls /t/asks-* >/t/asking; echo one
  eventually '[ -e /t/asks-second ]' >&2; echo two
  eventually '[ -L /run/openrc/started/second ]' >&2
} | /usr/bin/script -qec 'openrc default' /dev/null >/t/screen
cat /t/asking; trace
grep -oE 'Word for first: one|chatter' /t/screen
