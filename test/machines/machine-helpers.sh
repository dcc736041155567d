# needs: busybox
# esyslog reaches the syslog daemon, and on_ac_power tells mains from battery.
PATH=/lib/rc/bin:$PATH
busybox syslogd -n -O /t/syslog &
eventually '[ -S /dev/log ]'
code esyslog daemon.warning probe two words; code esyslog loud probe text
eventually 'grep words /t/syslog'; grep -o 'daemon.warn.*' /t/syslog
mount -t tmpfs tmpfs /sys/class
code on_ac_power
supply=/sys/class/power_supply/AC; mkdir -p $supply; echo Mains >$supply/type
for online in 0 1; do echo $online >$supply/online; code on_ac_power; done
