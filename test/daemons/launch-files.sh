# A launch finds and opens its files as the daemon itself would.
# needs: cc setpriv
export UNITRC_SSD_DIALECT=openrc
echo '# a named pipe that the user may only write to'
mkfifo -m 622 /t/fifo
code timeout 10 start-stop-daemon --start --background --user nobody --stdout /t/fifo --exec /bin/echo -- unheard
exec 7<>/t/fifo; head -n 1 <&7 >/t/heard &
code start-stop-daemon --start --background --user nobody --stdout /t/fifo --exec /bin/echo -- hello
eventually '[ -s /t/heard ]'; cat /t/heard
start-stop-daemon --start --user nobody --stdout /t/fifo --exec /bin/grep -- flags /proc/self/fdinfo/1
read -r _ flags <&7; echo "non-blocking: $((flags & 04000))"

echo '# a program behind absolute links in a chroot'
mkdir -p /t/jail/opt/tools
printf 'int main(void) { return 0; }' | cc -static -x c -o /t/jail/opt/real -
ln -s /opt/tools /t/jail/bin; ln -s /opt/real /t/jail/opt/tools/jailed
code start-stop-daemon --start --chroot /t/jail --exec jailed
code start-stop-daemon --start --chroot /t/jail --exec /bin/jailed
show start-stop-daemon --start --chroot /t/jail --exec sleep

echo '# a log is truncated when a launcher forks the daemon too'
unit first <<<$'command: /t/napd 300\nsupervise: yes'
unit second <<'END'
program: echo new; exec /t/napd 300
supervise: yes
output log: /t/log
output as root: truncate
END
echo old >/t/log
code rc-service first start; code setpriv --no-new-privs rc-service second start
eventually 'grep new /t/log'; cat /t/log
