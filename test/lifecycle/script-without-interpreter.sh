# A program that is a script with no #! line runs in sh, whichever C library the executor has.
printf 'echo "ran with $1" >/run/plain.out\n' >/usr/local/bin/plain
chmod +x /usr/local/bin/plain
start-stop-daemon --start --exec /usr/local/bin/plain -- word
echo "status $?"
cat /run/plain.out
