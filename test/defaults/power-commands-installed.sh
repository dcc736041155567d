# An installation adds reboot, poweroff, halt and shutdown only where the machine has none, and gives way to a later one.
commands() { (cd /t/m && for path in {,usr/}{,s}bin/{reboot,poweroff,halt,shutdown}; do [ ! -L "$path" ] || echo "$path: $(basename "$(readlink "$path")")"; done); }
mkdir -p /t/m/sbin /t/m/usr/bin
ln -s /bin/busybox /t/m/sbin/reboot; ln -s systemctl /t/m/usr/bin/halt
code unitrc install --destdir /t/m --force; commands
echo "Another init's package comes:"
ln -sf halt /t/m/sbin/poweroff
show unitrc install --destdir /t/m --force; commands
show unitrc uninstall --destdir /t/m; commands
